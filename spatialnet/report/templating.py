"""The templates of the HTML reports, and the filters that they use."""

import math

import jinja2
from markupsafe import Markup

from spatialnet.report import inputs
from spatialnet.report.wording import percent, plain_number
from spatialnet.text import counted, metres


def template(name: str) -> jinja2.Template:
    loader = jinja2.PackageLoader("spatialnet.report")
    environment = jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.filters.update(metres=metres_or_dash, percent=percent, counted=counted, thousands="{:,}".format)
    environment.globals["script"] = lambda file: Markup(loader.get_source(environment, file)[0])
    for words in (plain_number, inputs.format_words, inputs.layer_words, inputs.used_words, inputs.left_out_words):
        environment.filters[words.__name__] = words
    return environment.get_template(name)


def metres_or_dash(length: float) -> str:
    return "–" if math.isnan(length) else metres(length)
