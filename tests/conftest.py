from pathlib import Path

import pytest


@pytest.fixture
def shared():
    """Other people's real files, which lie beside the checkout on maintainers' machines."""
    folder = Path(__file__).parents[2] / "shared"
    if not (folder / "meshes").is_dir():
        pytest.skip("the third-party files are not here")
    return folder
