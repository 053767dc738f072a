"""Runs an RP2040's thread mode in Unicorn, on rp2040py's memory and peripherals.

rp2040py's own core still sleeps and runs the interrupt handlers, which are short.
"""

from array import array

from rp2040py.simulator import Simulator
from unicorn import UcError
from unicorn import arm_const as arm

from gridfreq_tools.emulator.counted_cpu import CountedCpu
from gridfreq_tools.emulator.timeless_sio import TimelessSio

_CYCLE_NS = 8
_CYCLES_PER_INSTRUCTION = 1.5  # rp2040py's mean while the meter starts and measures.
_BATCH_INSTRUCTIONS = 8000  # An interrupt from an alarm waits for the batch's end: 0.1 ms.
_MASKED_BATCH_INSTRUCTIONS = 400  # While an interrupt waits for the program to allow it.

_FLASH_MIRRORS = range(0x10000000, 0x14000000, 0x01000000)
_SRAM = 0x20000000
_SIO = 0xD0000000
_BUSES = {0x14000000: 0x08000000, 0x40000000: 0x20000000, 0xE0000000: 0x10000}  # Their bytes.
_SIO_BYTES = 0x1000
_WAITS = (0xBF10, 0xBF20, 0xBF30)  # YIELD, WFE and WFI, after each of which Unicorn stops.
_REGISTERS = (
    *range(arm.UC_ARM_REG_R0, arm.UC_ARM_REG_R12 + 1),
    arm.UC_ARM_REG_SP,
    arm.UC_ARM_REG_LR,
    arm.UC_ARM_REG_PC,
)


class QuickCore:
    def __init__(self, simulator: Simulator) -> None:
        self._simulator = simulator
        self._chip = chip = simulator.rp2040
        self._core, self._clock = chip.core, simulator.clock
        self._timed_instructions = 0
        self._cpu = cpu = CountedCpu()
        self._rom = bytearray(array("I", chip.bootrom))
        cpu.share(0, self._rom)
        cpu.share(_SRAM, chip.sram)
        for address in _FLASH_MIRRORS:
            cpu.share(address, chip.flash)
        for address, size in _BUSES.items():
            cpu.engine.mmio_map(address, size, self._read, address, self._write, address)
        sio = TimelessSio(chip.sio, self._catch_up)
        cpu.engine.mmio_map(_SIO, _SIO_BYTES, sio.read, None, sio.write, None)

    def run(self) -> None:
        """Run until an alarm stops the simulator."""
        core, simulator = self._core, self._simulator
        while not simulator.stopped:
            if core.waiting:
                self._sleep()
            elif core.ipsr or (self._is_interrupted() and core.check_for_interrupts()):
                self._pass(core.execute_instruction() * _CYCLE_NS)
            else:
                self._run_thread()

    def _sleep(self) -> None:
        core, clock, simulator = self._core, self._clock, self._simulator
        advance = clock.tick if all(pio.stopped for pio in self._chip.pio) else self._step_pio
        while core.waiting and not simulator.stopped:
            advance(clock.nanos_to_next_alarm)

    def _run_thread(self) -> None:
        core, engine = self._core, self._cpu.engine
        for register, value in zip(_REGISTERS, core.registers, strict=True):
            engine.reg_write(register, value)
        engine.reg_write(arm.UC_ARM_REG_APSR_NZCV, core.apsr)
        engine.reg_write(arm.UC_ARM_REG_PRIMASK, int(core.pm))
        waits = self._run_batches()
        for index, register in enumerate(_REGISTERS):
            core.registers[index] = engine.reg_read(register)
        core.apsr = engine.reg_read(arm.UC_ARM_REG_APSR)
        core.pm = bool(engine.reg_read(arm.UC_ARM_REG_PRIMASK))
        core.interrupts_updated = True
        if waits:  # Only rp2040py knows whether an event is waiting, so it runs this again.
            core.pc -= 2
            core.execute_instruction()

    def _run_batches(self) -> bool:
        """Run until rp2040py's core is needed. Return whether that is to wait."""
        cpu, engine = self._cpu, self._cpu.engine
        while not self._simulator.stopped:
            is_interrupted = self._is_interrupted()
            if is_interrupted and not engine.reg_read(arm.UC_ARM_REG_PRIMASK):
                break
            self._timed_instructions = 0
            fault = None
            try:
                cpu.run(_MASKED_BATCH_INSTRUCTIONS if is_interrupted else _BATCH_INSTRUCTIONS)
            except UcError as error:
                fault = error
            self._catch_up()
            if cpu.has_halted:
                pc = engine.reg_read(arm.UC_ARM_REG_PC)
                if self._chip.read_uint16(pc - 2) not in _WAITS:
                    raise RuntimeError(f"the emulated Pico crashed near {pc:#x}: {fault}")
                return True
        return False

    def _is_interrupted(self) -> bool:
        core = self._core
        requests = core.pending_interrupts & core.enabled_interrupts
        return bool(requests or core.pending_pend_sv or core.pending_systick)

    def _catch_up(self) -> None:
        """Bring the peripherals to the time of the instruction under way."""
        instructions = self._cpu.instructions
        cycles = round((instructions - self._timed_instructions) * _CYCLES_PER_INSTRUCTION)
        self._timed_instructions = instructions
        self._core.cycles += cycles
        self._pass(cycles * _CYCLE_NS)

    def _pass(self, time_ns: float) -> None:
        (first, second), clock = self._chip.pio, self._clock
        if first.stopped and second.stopped:
            clock.tick(time_ns)
            return
        while time_ns > 0:
            free_ns = clock.nanos_to_next_alarm if clock.has_scheduled_alarm else time_ns
            time_ns -= self._step_pio(min(time_ns, free_ns))

    def _step_pio(self, most_ns: float) -> float:
        """Pass time, but not beyond the next instruction of a state machine. Return how much."""
        running = [pio for pio in self._chip.pio if not pio.stopped]
        for pio in running:
            most_ns = min(most_ns, max((pio.next_due_fp - pio.cycle_fp) >> 8, 1) * _CYCLE_NS)
        self._clock.tick(most_ns)
        for pio in running:
            pio.advance(round(most_ns / _CYCLE_NS))
        return most_ns

    def _read(self, _: object, offset: int, size: int, base: int) -> int:
        self._catch_up()
        word = self._chip.read_uint32(base + offset & ~3)
        return word >> 8 * (offset & 3) & (1 << 8 * size) - 1

    def _write(self, _: object, offset: int, size: int, value: int, base: int) -> None:
        self._catch_up()
        chip = self._chip
        write = {4: chip.write_uint32, 2: chip.write_uint16, 1: chip.write_uint8}[size]
        write(base + offset, value)
        if self._is_interrupted():
            self._cpu.stop()
