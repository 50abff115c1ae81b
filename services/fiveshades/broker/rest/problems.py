"""The REST API's error answers."""

from collections.abc import Iterator
from contextlib import contextmanager
from http import HTTPStatus
from typing import Any

from fastapi import HTTPException
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse

from fiveshades.wire import Problem

A1_PREFIX = "/A1-P/v2"
_PROBLEMS = {
    400: "The request cannot be read",
    404: "There is no such thing",
    409: "The current epoch failed, or has no beams yet",
    410: "The epoch is past the retention limit, or was lost",
    422: "Invalid input; nothing has changed",
    503: "Redis or a service is away; nothing is acknowledged",
}


def problem_responses(*codes: int) -> dict[int | str, dict[str, Any]]:
    """Return the OpenAPI description of the error answers with these status codes."""
    return {code: {"model": Problem, "description": _PROBLEMS[code]} for code in codes}


@contextmanager
def lookup_errors_as(status: int) -> Iterator[None]:
    """Answer a `LookupError` in the block with this HTTP status."""
    try:
        yield
    except LookupError as error:
        raise HTTPException(status, str(error)) from error


def explain_invalid(error: RequestValidationError) -> str:
    """Return one sentence for each fault in a request.

    The input is not repeated, because it may be NaN, which JSON cannot hold.
    """
    sentences = []
    for fault in error.errors():
        field = ".".join(str(part) for part in fault["loc"][1:])
        if fault["type"] == "json_invalid" or not field:
            sentences.append('The body must be a JSON object, such as {"shade": "S3"}.')
        else:
            sentences.append(f"{field}: {fault['msg']}.")
    return " ".join(sentences).encode(errors="replace").decode()


def problem_response(path: str, status: int, detail: str, headers: Any = None) -> JSONResponse:
    """Return an error answer. Under A1 it follows RFC 7807, and invalid input is 400."""
    if not path.startswith(A1_PREFIX):
        return JSONResponse({"detail": detail}, status, headers)
    status = 400 if status == 422 else status
    content = {"title": HTTPStatus(status).phrase, "status": status, "detail": detail}
    return JSONResponse(content, status, headers, "application/problem+json")
