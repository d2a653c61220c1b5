#!/bin/sh
# Runs a command where ROS can reach nothing else: loopback is its only network, and its shared
# memory is its own.
export ROS_AUTOMATIC_DISCOVERY_RANGE=LOCALHOST TWIN_TESTS_ISOLATED=1
exec unshare --map-root-user --net --mount sh -c \
    'PATH="$PATH:/usr/sbin:/sbin" ip link set lo up && mount -t tmpfs tmpfs /dev/shm && exec "$@"' \
    isolated "$@"
