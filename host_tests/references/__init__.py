"""Each published method in float64, from its paper's equations and nothing of the firmware's.

A reference has its method's name. It takes voltages shaped (samples, phases), the sample rate and
the method's parameters, and gives the estimate in Hz after each sample, on a 50 Hz system.
"""

from references import baselines, complex_voltage, windowed


def find(method):
    name = method.replace("-", "_")
    (module,) = (each for each in (baselines, complex_voltage, windowed) if hasattr(each, name))
    return getattr(module, name)
