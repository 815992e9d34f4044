"""The base of all records: frozen, with no unknown keys, and complaining in the words of a CaseError."""

from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError

from blochsweep.case.basics import values
from blochsweep.case.basics.messages import Invalid, check_keys, show
from blochsweep.errors import CaseError

Real = Annotated[float, BeforeValidator(values.real)]
Positive = Annotated[float, BeforeValidator(values.positive)]
Point = Annotated[tuple[float, float], BeforeValidator(values.point)]


class Record(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    def __init__(self, /, **fields: Any) -> None:
        check_keys(fields, type(self).model_fields)
        try:
            super().__init__(**fields)
        except ValidationError as errors:
            raise self._explain(errors) from None

    @classmethod
    def _explain(cls, errors: ValidationError) -> CaseError:
        error = errors.errors()[0]
        cause = error.get("ctx", {}).get("error")
        key = str(error["loc"][0]) if error["loc"] else cls.__name__
        if isinstance(cause, CaseError):
            return cause
        if error["type"] == "missing":
            examples = cls.model_fields[key].examples
            return CaseError(f"{key} is missing." + (f" Add it, as in {key} = {examples[0]}." if examples else ""))
        return CaseError(f"{key} = {show(error['input'])}: {cause if isinstance(cause, Invalid) else error['msg']}")

    def to_record(self) -> dict[str, Any]:
        """Strict JSON, without the keys that are not set."""
        return self.model_dump(mode="json", exclude_none=True)
