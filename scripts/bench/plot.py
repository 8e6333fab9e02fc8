"""Draws curve error against overhead."""
import math

WIDTH, HEIGHT, LEFT, BOTTOM, TOP, RIGHT = 560, 320, 56, 44, 16, 90


def draw(asked: list[float], errors: dict[str, list[float]]) -> str:
    """`errors` has a line for each workload, and their mean under "mean"."""
    highest = math.ceil(max(max(line) for line in errors.values()) * 20) / 20

    def x(percent: float) -> float:
        span = math.log(asked[-1] / asked[0]) or 1
        return LEFT + (WIDTH - LEFT - RIGHT) * math.log(percent / asked[0]) / span

    def y(error: float) -> float:
        return HEIGHT - BOTTOM - (HEIGHT - BOTTOM - TOP) * error / highest

    def text(at_x: float, at_y: float, anchor: str, words: str) -> str:
        return f'<text x="{at_x:.0f}" y="{at_y:.0f}" text-anchor="{anchor}">{words}</text>'

    parts = [f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {HEIGHT}" '
             f'width="{WIDTH}" font-family="sans-serif" font-size="12">',
             '<rect width="100%" height="100%" fill="white"/>']
    for step in range(round(highest * 20) + 1):
        level = y(step / 20)
        parts += [f'<path d="M{LEFT} {level:.0f}H{WIDTH - RIGHT}" stroke="#e4e4e4"/>',
                  text(LEFT - 6, level + 4, "end", f"{step / 20:.2f}")]
    parts += [text(x(each), HEIGHT - BOTTOM + 16, "middle", f"{each:g}%") for each in asked]
    for name, values in errors.items():
        points = " ".join(f"{x(each):.0f},{y(error):.1f}" for each, error in zip(asked, values))
        style = 'stroke="#0b5cad" stroke-width="3"' if name == "mean" else 'stroke="#a9b4c0"'
        parts.append(f'<polyline points="{points}" fill="none" {style}>'
                     f'<title>{name}</title></polyline>')
    return "\n".join(parts + [
        text(WIDTH - RIGHT + 6, y(errors["mean"][-1]) + 4, "start", "mean"),
        text((WIDTH + LEFT - RIGHT) / 2, HEIGHT - 8, "middle",
             "Curve error against --overhead; a grey line is one workload"), "</svg>\n"])
