"""Pictures as text that a page can carry inside it."""

import base64
import io
from typing import TYPE_CHECKING

from PIL import Image

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def data_uri(picture: Image.Image, kind: str = "png") -> str:
    """A picture as the address that holds it."""
    content = io.BytesIO()
    picture.save(content, kind)
    return f"data:image/{kind};base64,{base64.b64encode(content.getvalue()).decode()}"


def rasterised(figure: "Figure", *, dpi: int) -> Image.Image:
    """Draw a figure once."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg

    from habitatcap.present.fonts import letter

    letter(figure)
    figure.set_dpi(dpi)
    pixels, size = FigureCanvasAgg(figure).print_to_buffer()  # type: ignore[no-untyped-call]
    return Image.frombytes("RGBA", size, pixels).convert("RGB")
