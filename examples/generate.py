"""Write the invented data that the manual's examples read: ``python examples/generate.py``."""

from pathlib import Path

import numpy as np

OLD_TEAMS = np.array(
    [
        ["Ada", "Ben", "Cy", "Dee", "Eve", "Fay", "Gus", "Hal"],
        ["Ivy", "Jo", "Kit", "Lee", "Max", "Ned", "Oz", "Pam"],
        ["Quin", "Ray", "Sam", "Tess", "Uma", "Vic", "Wes", "Zoe"],
    ]
)
PEOPLE = OLD_TEAMS.ravel()
NEW_TEAMS = PEOPLE.reshape(8, 3).T
FIRST_MONDAY = np.datetime64("2024-01-01")
MEETINGS_IN_A_DAY = 16


def meetings(rng: np.random.Generator) -> str:
    """Six weeks of meetings of three, within three teams.

    From week 3, Ada and Ben are in a third of the meetings, which changes the degrees. From week 5 the teams are
    new ones of the same size, which changes only who meets whom.
    """
    lines = ["date,person1,person2,person3"]
    for week in range(1, 7):
        teams = OLD_TEAMS if week < 5 else NEW_TEAMS
        for weekday in range(5):
            date = FIRST_MONDAY + np.timedelta64(7 * (week - 1) + weekday, "D")
            for _ in range(MEETINGS_IN_A_DAY):
                if week >= 3 and rng.random() < 1 / 3:
                    people = ["Ada", "Ben", rng.choice(PEOPLE[2:])]
                else:
                    people = list(rng.choice(rng.choice(teams), 3, replace=False))
                lines.append(",".join([str(date), *people]))
    return "\n".join(lines) + "\n"


def signals(rng: np.random.Generator) -> str:
    """600 samples of twelve signals. The first three move together, and from sample 300 so do the next five."""
    values = rng.normal(size=(600, 12))
    values[:, :3] += 3 * rng.normal(size=(600, 1))
    values[300:, 3:8] += 3 * rng.normal(size=(300, 1))
    lines = [",".join(f"s{number}" for number in range(1, 13))]
    lines += [",".join(f"{value:.1f}" for value in sample) for sample in values]
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    folder = Path(__file__).parent
    (folder / "meetings.csv").write_text(meetings(np.random.default_rng(0)))
    (folder / "signals.csv").write_text(signals(np.random.default_rng(0)))
