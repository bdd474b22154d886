import re
from pathlib import Path

import pytest

SAMPLE = Path(__file__).with_name("COMS0300.DAT").read_text(encoding="utf-8")


@pytest.fixture
def sample():
    """Return the sample's text, with some keys or the cells of its second block changed."""

    def sample(block=None, **values):
        text = SAMPLE
        for key, value in values.items():
            pattern = rf"(?m)^([\d. ]*{key.replace('_', '[_ ]')}\.? *=)#\S+"
            text, count = re.subn(pattern, rf"\1#{value}", text)
            assert count == 1, key
        if block:
            text = re.sub("(?m)^2  #.*", "2 " + " ".join(f"#{c}" for c in block.split()), text)
        return text

    return sample


@pytest.fixture
def save(tmp_path):
    def save(content):
        path = tmp_path / "COMS0300.DAT"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save
