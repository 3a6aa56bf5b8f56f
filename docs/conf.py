"""Settings of the site. `make docs` builds it into build/docs, with no network."""

import atexit
import os
import shutil
import sys
import tempfile
from pathlib import Path

import rowa_strategy

sys.path.insert(0, str(Path(__file__).with_name("_ext")))

# The examples ingest bundles, which must not land in the user's own folder.
os.environ["ZIPLINE_ROOT"] = tempfile.mkdtemp(prefix="rowa-docs-")
atexit.register(shutil.rmtree, os.environ["ZIPLINE_ROOT"], ignore_errors=True)

project = "rowa-strategy"
release = rowa_strategy.__version__

extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "numpydoc",
    "sphinx_copybutton",
    "sphinx_gallery.gen_gallery",
    "mathml",
    "reference",
    "repository_pages",
]
include_patterns = ["*.md", "gallery/*.rst", "reference/*.rst"]
default_role = "py:obj"
smartquotes = False  # It would turn --flag into a dash.

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3

add_module_names = False
autodoc_typehints = "none"
autosummary_generate = False
numpydoc_show_class_members = False
numpydoc_attributes_as_param_list = True
toc_object_entries_show_parents = "hide"

sphinx_gallery_conf = {
    "examples_dirs": "../examples",
    "gallery_dirs": "gallery",
    # That one is a file for `zipline run`, and is tested with the strategy.
    "filename_pattern": r"[/\\](?!zipline_algorithm)\w+\.py$",
    "within_subsection_order": "gallery.position",
    "reset_modules": ("matplotlib", "gallery.fail_on_warnings"),
    "backreferences_dir": "gallery/uses",
    "doc_module": ("rowa_strategy",),
    "inspect_global_variables": False,
    "capture_repr": ("_repr_html_",),
    "ignore_repr_types": r"matplotlib\.",
    "image_srcset": ["2x"],
    "download_all_examples": False,
    "write_computation_times": False,
    "min_reported_time": sys.maxsize,
    "show_signature": False,
    "abort_on_example_error": True,
}

html_theme = "pydata_sphinx_theme"
html_title = project
html_static_path = ["_static"]
html_css_files = ["site.css"]
html_show_copyright = False
html_copy_source = False
html_sidebars = dict.fromkeys(["index", "tutorial"], ())
html_theme_options = {
    "navbar_align": "left",
    "secondary_sidebar_items": ["page-toc"],
    "footer_start": [],
    "footer_end": [],
}
# The plots have white backgrounds.
html_context = {"default_mode": "light"}
copybutton_exclude = ".linenos, .gp, .go"
