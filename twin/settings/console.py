"""Whether and where the pages are served."""

from pydantic import Field

from twin.settings.section import Section


class ConsoleSettings(Section):
    enabled: bool | None = None
    """Serve the operator's and the participant's pages. Unset: with a live person, unless --yes."""
    host: str = Field("127.0.0.1", pattern=r"^[A-Za-z0-9.-]+$")
    """The address to listen on. Another than loopback lets that network see the pages' traffic."""
    port: int = Field(0, ge=0, le=65535)
    """0 takes a free port."""
