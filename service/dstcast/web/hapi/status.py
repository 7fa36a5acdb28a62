"""HAPI's status codes, and the two keys that every JSON reply starts with."""

from enum import IntEnum
from typing import Any

VERSION = "3.3"


class Code(IntEnum):
    OK = 1200
    NO_DATA = 1201
    BAD_REQUEST = 1400
    UNKNOWN_QUERY_NAME = 1401
    BAD_START = 1402
    BAD_STOP = 1403
    START_NOT_BEFORE_STOP = 1404
    OUTSIDE_RANGE = 1405
    UNKNOWN_DATASET = 1406
    UNKNOWN_PARAMETER = 1407
    TOO_MUCH = 1408
    BAD_FORMAT = 1409
    BAD_INCLUDE = 1410
    BAD_ORDER = 1411
    BAD_RESOLVE_REFERENCES = 1412
    BAD_DEPTH = 1413
    SERVER_ERROR = 1500

    @property
    def http_status(self) -> int:
        return 404 if self in (Code.UNKNOWN_DATASET, Code.UNKNOWN_PARAMETER) else 400


class HapiError(Exception):
    """As the specification asks, the message never repeats what the client sent."""

    def __init__(self, code: Code, message: str) -> None:
        super().__init__(message)
        self.code = code


def envelope(code: Code = Code.OK, message: str = "OK") -> dict[str, Any]:
    words = f"HAPI error {code.value}: {message}" if code >= Code.BAD_REQUEST else message
    return {"HAPI": VERSION, "status": {"code": code.value, "message": words}}
