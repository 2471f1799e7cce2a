"""Build the manual with ``sphinx-build -W docs build/docs/html``. That runs the tutorials."""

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
nb_output_stderr = "remove"

default_role = "py:obj"
add_module_names = False
autodoc_typehints = "none"
napoleon_use_ivar = True
napoleon_use_rtype = False
