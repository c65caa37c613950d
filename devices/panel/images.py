"""Images as people have them, and the sRGB curve between their pixels and light."""

import os
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...emulator.errors import InputError, located
from ...emulator.files import file_error

Image = str | os.PathLike[str] | Any  # a file, a Pillow image, or anything that numpy makes an array of
Floats = NDArray[np.float64]

_LUMINANCE = 0.2126, 0.7152, 0.0722
_FORMS = "an image is a file, or lines of whole numbers: one for each pixel, or R, G, B and perhaps A"


def to_srgb(linear: Floats) -> NDArray[np.uint8]:
    linear = linear.clip(0, 1)
    encoded = np.where(linear <= 0.0031308, 12.92 * linear, 1.055 * linear ** (1 / 2.4) - 0.055)
    return np.rint(255 * encoded).astype(np.uint8)


def to_linear(pixels: NDArray[np.uint8], colours: str) -> Floats:
    """The light that LEDs of these `colours` need to give to show sRGB `pixels`."""
    encoded = pixels / 255
    linear = np.where(encoded <= 0.04045, encoded / 12.92, ((encoded + 0.055) / 1.055) ** 2.4)
    if colours == "W":
        return (linear @ _LUMINANCE)[..., None]
    return linear[..., ["RGB".index(colour) for colour in colours]]


def read_image(image: Image, height: int, width: int) -> NDArray[np.uint8]:
    """8-bit RGB pixels. An image that is a whole number of times too large gives the middle of each cell."""
    if isinstance(image, str | os.PathLike):
        pixels = _open(image)
        with located(image):
            return read_image(pixels, height, width)
    try:
        pixels = _flatten(image) if hasattr(image, "getbands") else np.asarray(image)
    except ValueError:
        raise InputError(_FORMS) from None
    pixels = pixels[..., None] if pixels.ndim == 2 else pixels
    if pixels.ndim != 3 or pixels.shape[2] not in (1, 3, 4) or pixels.dtype.kind not in "iu":
        raise InputError(_FORMS)
    scale = max(len(pixels) // height, 1)
    if pixels.shape[:2] != (scale * height, scale * width):
        raise InputError(f"the image is {pixels.shape[1]}×{len(pixels)}, and the panel {width}×{height}")
    if pixels.min() < 0 or pixels.max() > 255:
        raise InputError("an image's values are from 0 to 255")
    middles = pixels[scale // 2 :: scale, scale // 2 :: scale]
    if middles.shape[2] == 4:  # on black, which is what a dark LED is
        middles = np.rint(middles[..., :3] * (middles[..., 3:] / 255))
    return np.broadcast_to(middles, (height, width, 3)).astype(np.uint8)


def _flatten(image: Any) -> NDArray[Any]:
    """A Pillow image of any mode."""
    if image.mode.startswith("I"):  # 16-bit gray, which `convert` would clip
        return np.asarray(image) // 257
    return np.asarray(image.convert("RGBA"))


def _open(path: str | os.PathLike[str]) -> NDArray[Any]:
    from PIL import Image, ImageOps, UnidentifiedImageError

    try:
        with Image.open(path) as file:
            return _flatten(ImageOps.exif_transpose(file))
    except (UnidentifiedImageError, Image.DecompressionBombError, SyntaxError, ValueError):
        raise InputError(f"{path}: this is not an image that can be read; use a PNG") from None
    except OSError as error:
        raise file_error(path, "read", error) from None
