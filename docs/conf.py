"""Build the manual with ``sphinx-build -W docs build/docs/html``. That runs the tutorials."""

import re
from typing import Any

from mdakit_membrane import __version__

project = "mdakit-membrane"
author = copyright = "The mdakit-membrane developers"
release = __version__

extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "mdanalysis_sphinx_theme"]
html_theme = "mdanalysis_sphinx_theme"
html_theme_options = {"mda_official": False}
html_static_path = ["static"]
html_css_files = ["manual.css"]

myst_heading_anchors = 3
nb_execution_mode = "force"
nb_execution_in_temp = True
nb_execution_raise_on_error = True
nb_execution_timeout = 300  # a first run compiles the kernels
nb_merge_streams = True

default_role = "py:obj"
add_module_names = False
autodoc_typehints = "none"
napoleon_custom_sections = [("Attributes", "params_style")]
napoleon_use_rtype = False


def notices_in(stderr: str) -> list[str]:
    """The warnings, without the file and line that gave them.

    Progress bars are left out, and so is tqdm's remark on a Jupyter that lacks widgets.
    """
    return re.findall(r":\d+: (?!Tqdm)(\w*Warning: .*)", stderr)


def _show_notices(app: Any, doctree: Any) -> None:
    from docutils import nodes

    for block in list(doctree.findall(nodes.literal_block)):
        if "stderr" not in block["classes"]:
            continue
        if text := "\n".join(notices_in(block.astext())):
            block.rawsource, block[:] = text, [nodes.Text(text)]
        else:
            block.parent.remove(block)


def setup(app: Any) -> None:
    app.connect("doctree-read", _show_notices)
