"""The entries under `signals:` in cohort.yaml."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PositiveFloat, field_validator, model_validator

from frailnet.io.schema import Strict

Column = int | str
"""A column's name, or its position counted from 1."""


def _as_list(value: Any) -> Any:
    return [value] if isinstance(value, str | int | float) else value


Columns = Annotated[list[Column], BeforeValidator(_as_list)]
Words = Annotated[list[str], BeforeValidator(_as_list)]


class SignalSpec(Strict):
    files: str
    time: Column | None = None
    rate: PositiveFloat | None = None
    channels: Columns | None = None
    unit: str | None = None

    def patterns(self) -> dict[str, str]:
        """The file pattern of each role. A visit needs `files`; other roles are optional."""
        return {"files": self.files}


class ImuSensor(Strict):
    acc: Columns | None = Field(None, min_length=3, max_length=3)
    gyro: Columns | None = Field(None, min_length=3, max_length=3)

    @model_validator(mode="after")
    def _has_channels(self) -> Self:
        if not self.acc and not self.gyro:
            raise ValueError("a sensor needs its three 'acc' columns, its three 'gyro' columns, or both.")
        return self


class ImuUnits(Strict):
    acc: Literal["g", "mg", "m/s^2"] | None = None
    gyro: Literal["deg/s", "rad/s"] | None = None

    @field_validator("acc", "gyro", mode="before")
    @classmethod
    def _usual_spelling(cls, given: Any) -> Any:
        return {"m/s2": "m/s^2", "m/s²": "m/s^2", "dps": "deg/s", "°/s": "deg/s"}.get(str(given), given)


class ImuSpec(SignalSpec):
    units: ImuUnits = ImuUnits()
    sensors: dict[str, ImuSensor] = Field(min_length=1)

    @model_validator(mode="after")
    def _per_sensor_keys_only(self) -> Self:
        if self.channels or self.unit:
            raise ValueError("an IMU takes its columns under 'sensors' and its units under 'units'.")
        return self
