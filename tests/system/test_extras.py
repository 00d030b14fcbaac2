import tomllib

import pytest

from gapower.system.extras import install_command


@pytest.mark.parametrize("extra", ["pandapower", "gis", "dask"])
def test_a_message_asks_for_the_library_that_the_extra_would_bring(request, extra):
    project = tomllib.loads((request.config.rootpath / "pyproject.toml").read_text("utf-8"))["project"]
    for requirement in project["optional-dependencies"][extra]:
        assert install_command(requirement.partition(">")[0]) == f'pip install "{requirement}"'
