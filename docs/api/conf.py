"""Sphinx builds the API reference from the docstrings: `sphinx-build -W docs/api build/api`."""

project = "drbd_dsl"
extensions = ["sphinx.ext.autodoc", "sphinx.ext.napoleon"]
default_role = "literal"
add_module_names = False
autodoc_default_options = {"members": True, "show-inheritance": False}
autodoc_member_order = "alphabetical"
autodoc_preserve_defaults = True
autodoc_type_aliases = {"Number": "Number"}
napoleon_use_ivar = True
html_show_copyright = False
html_theme_options = {"nosidebar": True, "page_width": "1000px"}
