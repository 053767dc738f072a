"""The board with MQTT on real Pico MicroPython. The emulated chip has no radio, so a broker is
played inside it. `pytest -s` shows the costs that the docs give."""

import os
from pathlib import Path

import pytest
from emulated import NETWORK

from gridfreq_tools.emulator import IMAGE_VARIABLE

PLAY = """
import gc, micropython, sys, time
from inner_broker import wire

def run(blocks):
    global longest_us, busy_us
    longest_us = busy_us = 0
    while blocks:
        began_us = time.ticks_us()
        if board.measure():
            blocks -= 1
            board.poll()
            took_us = time.ticks_diff(time.ticks_us(), began_us)
            longest_us, busy_us = max(longest_us, took_us), busy_us + took_us
        else:
            board.sleep()

def used():
    gc.collect()
    return gc.mem_alloc()

def switch_on(**settings):
    global board
    from gridfreq import Board
    board = Board(**settings)
    board.start([])
    run(50)

def with_mqtt():
    switch_on(wifi_ssid="home", wifi_password="wifi-secret", mqtt="mqtt://me:secret@localhost")
    costs["connecting_pass_us"] = longest_us
    micropython.heap_lock()
    board.on_event(board.meter.event)
    run(50)
    micropython.heap_unlock()
    costs.update(pass_us=longest_us, second_us=busy_us, published=wire.published)
    costs["bytes"] = used()
    costs["free_bytes"] = gc.mem_free()
    run(2)
    gc.disable()  # Fill the heap with garbage, which makes a collection its slowest.
    try:
        while True:
            bytes(200)
            if board.measure(): board.poll()
    except MemoryError:
        gc.enable()
    began_us = time.ticks_us()
    gc.collect()
    costs["collection_us"] = time.ticks_diff(time.ticks_us(), began_us)
    run(10)
    board.close()

costs, board, longest_us, busy_us = {}, None, 0, 0
"""


@pytest.mark.skipif(not os.environ.get(IMAGE_VARIABLE), reason=f"{IMAGE_VARIABLE} is not set")
def test_publishing_and_collecting_lose_no_samples():
    from gridfreq_tools.emulator.console import Console
    from gridfreq_tools.emulator.pico import Pico

    console = Console(Pico(Path(os.environ[IMAGE_VARIABLE])))
    console.load_library(NETWORK)
    console.run(PLAY)
    console.run("empty = used(); switch_on(); run(50); board.close()")
    print("\nalone:", console.value("dict(pass_us=longest_us, second_us=busy_us, bytes=used())"))
    assert not console.value("[name for name in sys.modules if 'gridfreq.net' in name]")
    console.soft_reset()
    console.run(PLAY)
    console.run("empty = used(); with_mqtt()")
    costs = console.value("costs")
    print("with MQTT:", costs, "before the library:", console.value("empty"))
    assert console.value("(board.lost_samples, repr(board.service_error))") == (0, "None")
    assert console.value("board.meter.report.status") == "ok" and costs["published"] >= 16
