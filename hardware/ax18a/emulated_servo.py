"""One emulated AX-18A: its control table, and what reading and writing it do."""

from hardware.ax18a.protocol import (
    ANSWERS_ALL,
    ANSWERS_READS,
    FREE_SPEED,
    FULL_SCALE,
    MODEL_NUMBER,
    SPEED_UNIT,
    STALL_TORQUE,
    TABLE_SIZE,
    Alarm,
    Instruction,
    Register,
    word,
    words,
)
from hardware.ax18a.servos import Servo

_CLOCKWISE = 1024
_FACTORY_BYTES = {4: 1, 5: 250, 11: 75, 12: 60, 13: 140, 16: 2, 17: 36, 18: 36}
_FACTORY_BYTES |= {26: 1, 27: 1, 28: 32, 29: 32, 42: 120, 43: 40}


class EmulatedServo:
    """Starts powered and holding `angle`, as an earlier run leaves a real one."""

    def __init__(self, wiring: Servo, angle: float) -> None:
        self.wiring = wiring
        self.alarms = Alarm(0)
        self.table = bytearray(_FACTORY_BYTES.get(address, 0) for address in range(TABLE_SIZE))
        self.table[Register.ID] = wiring.id
        self.table[Register.TORQUE_ENABLE] = 1
        self.sense(angle, 0, 0)
        self.store(Register.MODEL, MODEL_NUMBER)
        self.store(Register.HIGHEST_GOAL, FULL_SCALE)
        self.store(Register.MAX_TORQUE, 983)
        self.store(Register.GOAL, word(self.table, Register.POSITION), 0, 983)

    @property
    def goal(self) -> float:
        return self.wiring.angle(word(self.table, Register.GOAL))

    @property
    def speed(self) -> float:
        return min(word(self.table, Register.MOVING_SPEED) * SPEED_UNIT or FREE_SPEED, FREE_SPEED)

    @property
    def effort(self) -> float:
        share = word(self.table, Register.TORQUE_LIMIT) / FULL_SCALE
        return share * STALL_TORQUE if self.table[Register.TORQUE_ENABLE] else 0.0

    def store(self, address: int, *values: int) -> None:
        self.table[address : address + 2 * len(values)] = words(*values)

    def sense(self, angle: float, velocity: float, torque: float) -> None:
        sign = self.wiring.sign
        position = min(max(self.wiring.tick(angle), 0), FULL_SCALE)
        speed = _signed(sign * velocity / SPEED_UNIT)
        load = _signed(sign * torque / STALL_TORQUE * FULL_SCALE)
        self.store(Register.POSITION, position, speed, load)
        self.table[Register.MOVING] = speed != 0

    def write(self, address: int, data: bytes) -> Alarm:
        """Apply a write, or say why it is refused. EEPROM is refused: no driver may change it."""
        end = address + len(data)
        if address < Register.TORQUE_ENABLE or end > Register.POSITION:
            return Alarm.RANGE
        table = self.table.copy()
        table[address:end] = data
        limited = (Register.GOAL, Register.MOVING_SPEED, Register.TORQUE_LIMIT)
        if any(word(table, register) > FULL_SCALE for register in limited):
            return Alarm.RANGE
        if address <= Register.GOAL < end:
            lowest, highest = word(table, Register.LOWEST_GOAL), word(table, Register.HIGHEST_GOAL)
            if not lowest <= word(table, Register.GOAL) <= highest:
                return Alarm.ANGLE_LIMIT
            table[Register.TORQUE_ENABLE] = 1
        self.table = table
        return Alarm(0)

    def answers(self, instruction: int) -> bool:
        needed: dict[int, int] = {Instruction.PING: 0, Instruction.READ: ANSWERS_READS}
        return self.table[Register.STATUS_RETURN_LEVEL] >= needed.get(instruction, ANSWERS_ALL)

    def restart(self, angle: float) -> None:
        """After a dip in the supply: limp, with the RAM as at power-up, and no alarm to tell."""
        self.alarms = Alarm(0)
        self.sense(angle, 0, 0)
        self.table[Register.TORQUE_ENABLE] = 0
        position, most = word(self.table, Register.POSITION), word(self.table, Register.MAX_TORQUE)
        self.store(Register.GOAL, position, 0, most)

    def shut_down(self, alarm: Alarm) -> None:
        """Go limp, and keep answering."""
        self.alarms |= alarm
        self.store(Register.TORQUE_LIMIT, 0)
        if alarm is Alarm.OVERHEAT:
            self.table[Register.TEMPERATURE] = self.table[Register.TEMPERATURE_LIMIT] + 1


def _signed(value: float) -> int:
    size = min(round(abs(value)), FULL_SCALE)
    return size | _CLOCKWISE if size and value < 0 else size
