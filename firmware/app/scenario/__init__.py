"""Plays scenarios on a PC. The launcher has read the user's table; docs/formats.md has its file."""

from app.scenario.checking import find_problems
from app.scenario.player import Player
from app.scenario.script import Script
from compat import TYPE_CHECKING

if TYPE_CHECKING:
    from typing import Any

    from app.plant import Plant


def start_scenarios(plant: "Plant", scenarios: "list[dict[str, Any]]") -> dict[str, object] | None:
    """Check every scenario, and then start them all. Return what is wrong, for the launcher."""
    players = []
    for settings in scenarios:
        for number in settings["twins"]:
            twin, script = plant.twins[number], Script(settings["file"])
            if number == settings["twins"][0]:  # the others are copies of it
                problems = find_problems(plant, twin, script)
                if problems or script.header["has_problems"]:
                    names = list(twin.device.world.names())
                    return {"scenario": problems, "names": names, "twin": number}
            players.append(Player(twin, script, settings["loop"], plant.port.warn))
    for player in players:
        player.start()
    return None
