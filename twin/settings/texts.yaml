# Every text of the participant's page. Translate those that you need, and delete the rest.
# A name in braces is filled in. An empty text ("") is left out.
extends: pick_place  # Or any other scenario.
screen:
  language: en
  texts:
    # Between the blocks
    welcome: Sit comfortably. We will start in a moment.
    relax: Relax for a moment.
    ready: Get ready.
    paused: Take a break.
    stopped: Stopped. Please wait.
    no_contact: The connection was lost. Please wait.
    ended: The session has ended.
    finished: That was all. Thank you!
    virtual_calibration: The virtual subject is calibrating.
    flicker_warning: >-
      The screen is about to flicker or flash, which can trigger seizures in people with
      photosensitive epilepsy. Tell the operator now if you or a relative ever had a seizure.
      If you feel unwell, look away and press Esc.
    full_screen: Click for full screen and sound
    frames: "{hertz} Hz · {dropped} of {total} frames dropped"

    # Around the instructions
    calibration_title: Calibration
    calibration_note: The robot stays still while the computer learns your signals.
    trials_title: Now you control the robot
    stop_note: Press Esc at any time to stop.
    bars_note: The bars at the bottom show what the computer reads.
    question_note: After each choice you are asked what you intended.
    practice_note: Practice comes first. It does not count.
    still_practice_note: Practice comes first. It does not count, and the robot does not move in it.
    practised_title: That was practice
    practised_note: The trials that count begin now.
    break_title: Take a break
    break_note: You have done {done} of {total}. Blink and stretch as you like.
    continue: Continue
    tell_operator: Tell the operator when you are ready.

    # Progress, and the question in uncued trials
    practice_progress: Practice
    calibration_progress: Calibration {number} of {total}
    trials_progress: Trial {number} of {total}
    question: What did you intend?

    # What to do, by paradigm. A name that ends in _free is for stage=uncued.
    cued: >-
      Look at the cross. When a cue appears, do what it stands for until it goes.
      Imagine how the movement feels, but do not move. Try to blink only between cues.
    cued_free: >-
      Look at the cross. When the word “Imagine” appears, choose one of these, and keep it up
      until the word goes. Imagine how the movement feels, but do not move.
    continuous: >-
      Do what each cue stands for, for as long as it is shown, and relax at the cross.
      Imagine how the movement feels, but do not move. Keep your eyes on the middle.
    continuous_free: >-
      Steer as you like with these. The robot follows for as long as you keep one up.
      Imagine how the movement feels, but do not move.
    steering: >-
      Keep the white dot on the moving target, which turns green when you are on it. Steer all
      the time with these, and imagine more strongly to go faster. Do not move.
    halving: >-
      The options are split into a left and a right half. Imagine moving the hand that is named
      under the picture, but do not move. That half is split again, until one option remains.
    halving_free: >-
      The options are split into a left and a right half. Imagine moving the hand for the half
      with your choice, but do not move. That half is split again, until one option remains.
    movement: >-
      Rest both hands on the table, and look at the cross. When an arrow appears, really reach
      forward with that hand, at once.
    movement_free: >-
      Rest both hands on the table, and look at the cross. When the word “Move” appears, really
      reach forward at once, with the hand that you choose.
    reaching: >-
      Rest your hand at the centre. An arrow points to one of four goals; up is away from you.
      Wait about three seconds, without counting, and then really reach for that goal. If the
      arrow turns, go for the new goal. When it goes, return to the centre.
    reaching_free: >-
      Rest your hand at the centre. When the cross appears, choose one of the four goals. Wait
      about three seconds, without counting, and then really reach for it. When the cross goes,
      return to the centre.
    anticipating: >-
      First a word says what to do. Then come a cross, and an arrow that points to a side. Keep
      still while you see the arrow, and act at the moment when it goes.
    anticipating_free: >-
      First a word says what to do. After the cross the word comes back. Then choose a side, wait
      about three seconds, without counting, and act.
    flicker: >-
      Look steadily at the square with the green frame, for as long as the squares flicker. When
      you are told to rest, look at the cross instead.
    flicker_free: >-
      Look steadily at the square on your choice, for as long as the squares flicker. To choose
      nothing, look away from them.
    flashes: >-
      The squares flash in turn. Look at the one with the green frame, and silently count its
      flashes. When you are told to rest, look at the cross and count nothing.
    flashes_free: >-
      The squares flash in turn. Look at the one on your choice, and silently count its flashes.
      To choose nothing, look away from them.

    # What each cue stands for
    imagine_left: Imagine moving your left hand
    imagine_right: Imagine moving your right hand
    imagine_hands: Imagine moving both hands
    imagine_feet: Imagine moving both feet
    imagine_rest: Relax, and imagine nothing
    imagine_other: "Imagine this: {name}"
    reach_left: Reach with your left hand
    reach_right: Reach with your right hand
    push_move: Really push the object to the mark on that side, with the hand of that side
    push_imagine: Only imagine that push
    push_watch: Do nothing
    mapped: "{task}, for “{command}”"

    # What the robot does. `goal` is for a scenario of your own, and replaces the others.
    goal: ""
    goal_pick_place: The arm puts the disk on the left or the right target. If you rest, it stays.
    goal_process_control: >-
      Bring the arm to the target. Left and right move it by one step, in the directions that you
      read before each cue. Rest twice in a row to get other directions.
    goal_handover: The arm brings you the object on that side. Keep your hand where it is until then.
    goal_anticipation: The arm puts the object back. Keep your hands away while it does.
    goal_center_out: The arm goes to the same goal on its own board.
    goal_teleop: You see through the robot's camera. Left and right turn it, and feet make it walk.
    goal_course: Walk it through the orange gates to the green one.
    goal_pursuit: Left and right steer the dot sideways. Both hands steer it up, and rest down.
    goal_select: Choose an object, and then where it goes. The arm takes it there.

    # Under a menu
    look_at: Look at “{name}”
    look_at_marked: Look at the marked square
    look_at_choice: Look at your choice
    count: Count the flashes of “{name}”
    count_marked: Count the flashes of the marked square
    count_choice: Count the flashes of your choice
    rest_here: Rest your eyes here  +
    rest_on_cross: Rest your eyes on the cross
    half_left: ◀ Imagine your left hand
    half_right: ▶ Imagine your right hand
    half_choice: Imagine the hand for the half that you want
    chosen: "Chosen: {names}"

  # Classes, cues and a menu's options. Add the names of your own scenario.
  words:
    left: left
    right: right
    hands: hands
    feet: feet
    rest: rest
    forward: forward
    back: back
    up: up
    down: down
    imagine: imagine
    move: move
    watch: watch
    cancel: cancel
    cup: cup
    apple: apple
    sponge: sponge
    bottle: bottle
    carton: carton
    can: can
    die: die
    tin: tin
    plate: plate
    tray: tray
