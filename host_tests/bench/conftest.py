import shutil
from pathlib import Path
from types import SimpleNamespace

import pytest
from pyvisa.resources import MessageBasedResource


@pytest.fixture
def visa(tmp_path, monkeypatch):
    """Fresh simulated instruments, and every command `sent` to them. No real one is reachable."""
    library = f"{shutil.copy(Path(__file__).with_name('generators.yaml'), tmp_path)}@sim"
    monkeypatch.setenv("PYVISA_LIBRARY", library)
    sent = []
    write = MessageBasedResource.write

    def recording(self, command):
        sent.append(command)
        return write(self, command)

    monkeypatch.setattr(MessageBasedResource, "write", recording)
    return SimpleNamespace(sent=sent, name="USB::0x1::0x1::{}::INSTR".format)
