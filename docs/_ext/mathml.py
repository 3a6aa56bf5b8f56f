"""Turn formulas into MathML at build time, so that the pages need no script or CDN."""

import re

from docutils import nodes
from latex2mathml.converter import convert


def write_inline(translator, node):
    translator.body.append(convert(node.astext()))
    raise nodes.SkipNode


def write_block(translator, node):
    # As in LaTeX, a displayed operator has its subscript below it.
    latex = re.sub(r"\\(min|max|sum)_", r"\\\1\\limits_", node.astext())
    formula = convert(latex, display="block")
    translator.body.append(f'<div class="formula">{formula}</div>\n')
    raise nodes.SkipNode


def setup(app):
    app.add_html_math_renderer("mathml", (write_inline, None), (write_block, None))
    app.config.html_math_renderer = "mathml"
    return {"parallel_read_safe": True}
