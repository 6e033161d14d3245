"""How a result shows itself in a notebook."""

import base64
import html
import io
from contextlib import suppress

from aconfl_fast.errors import MissingExtraError
from aconfl_fast.model.result import Result, spent

from ..plan import Plan
from ..wording import amount, verdict
from . import figures, page, picture
from .scene import Scene


def mimebundle(result: Result) -> dict[str, str]:
    """The map to browse, a picture for viewers that run no scripts, and a line of text."""
    if result.sense == "max":
        return {"text/plain": repr(result)}
    cost = "" if result.objective is None else f"Total cost {amount(spent(result.costs))}. "
    bundle = {"text/plain": " ".join([cost + verdict(result), *result.reasons])}
    if result.instance is None or result.objective is None:
        return bundle
    scene = Scene(Plan(result))
    bundle["text/plain"] = f"{bundle['text/plain']} {scene.scope}".rstrip()
    # The frame keeps the page's styles and script apart from the notebook's.
    bundle["text/html"] = (
        '<iframe sandbox="allow-scripts" title="Map of the plan" '
        'style="width:100%;height:640px;border:1px solid #dfe4e9" '
        f'srcdoc="{html.escape(page.render(scene))}"></iframe>'
    )
    with suppress(MissingExtraError):
        image = io.BytesIO()
        figures.save(picture.draw(scene), image, "png", dpi=90)
        bundle["image/png"] = base64.b64encode(image.getvalue()).decode()
    return bundle
