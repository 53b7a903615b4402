"""Which codes the gateware can encode, and which designs it can test."""

from ..codes.code import Code
from ..codes.product import ProductCode
from ..errors import InputError
from ..hardware.design import Design


def has_streaming_encoder(code: Code) -> bool:
    """Whether the gateware can encode `code`."""
    return isinstance(code, ProductCode) and code.shifts is not None and code.transmitted == code.n


def check_encodable(code: Code) -> None:
    """Refuse a code that the gateware cannot encode."""
    if not has_streaming_encoder(code):
        raise InputError(
            f"there is no hardware encoder for {code.name}: only for the PC, iPC-CP and iPC-SCP "
            "product codes, unpunctured"
        )


def check_testable(design: Design) -> None:
    """Refuse a design that the self-test cannot count errors for."""
    if design.output != "bits":
        raise InputError(
            "the self-test counts errors in the information bits, but this design outputs the "
            f"{design.output}: generate it with --emit bits"
        )
