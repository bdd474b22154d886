"""Prints one line for each measured figure."""


def figure(name: str, value: str, target: str = "", met: bool = True) -> None:
    verdict = f"target {target}: {'met' if met else 'MISSED'}" if target else ""
    print(f"  {name:44} {value:>14}   {verdict}".rstrip(), flush=True)
