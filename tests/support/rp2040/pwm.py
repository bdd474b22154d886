"""Corrects the PWM slices as counters of the edges on their B pins."""

from rp2040py.peripherals.pwm import CHN_DIV, CSR_EN, PWMChannel, PWMDivMode

FUNCTION_MASK = 0x1F
FUNCTION_PWM = 4
COUNTED_LEVELS = {PWMDivMode.B_RISING_EDGE: True, PWMDivMode.B_FALLING_EDGE: False}


class Slice(PWMChannel):
    @property
    def gpio_b_value(self):
        """The OR of the slice's B pins, but only of those whose function is PWM."""
        for pin in self.b_pins:  # noqa: SIM110 - a generator costs too much at 100 kHz
            if pin.ctrl & FUNCTION_MASK == FUNCTION_PWM and pin.input_value:
                return True
        return False

    @PWMChannel.en.getter
    def en(self):
        return self.csr & CSR_EN

    def write_register(self, offset, value):
        super().write_register(offset, value)
        if offset == CHN_DIV:
            self.update_enable()  # rp2040py has just started the counter

    def gpio_b_changed(self):
        level = self.gpio_b_value
        if level == self.last_b_value:
            return
        self.last_b_value = level
        if self.div_mode == PWMDivMode.B_GATED:
            self.update_enable()
        elif self.csr & CSR_EN and COUNTED_LEVELS.get(self.div_mode) == level:
            self._count_edge()

    def _count_edge(self):
        timer = self.timer
        self.tick_counter += 1
        if self.tick_counter >= timer._prescaler_value:
            self.tick_counter -= timer._prescaler_value
            if timer._base_value == timer._top_value:
                timer._base_value = 0
                self._wrap()
            else:
                timer._base_value = (timer._base_value + 1) & 0xFFFF


def correct_pwm(mcu):
    slices = mcu.pwm.channels
    for each in slices:
        each.__class__ = Slice
        each.b_pins = mcu.gpio[each.pin_b1 :: 16]
    mcu.pwm.gpio_on_input = lambda gpio: slices[gpio >> 1 & 7].gpio_b_changed()
