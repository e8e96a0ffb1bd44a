def bar_chart(panels):
    """SVG for {title: {server: microseconds}}. Its colours work on a light and on a dark page."""
    parts, top = [], 0
    for title, bars in panels.items():
        parts.append(f'<text x="0" y="{top + 18}" font-weight="bold">{title}</text>')
        top += 30
        for name, value in bars.items():
            width = value / max(bars.values()) * 400
            colour = "#2a9184" if name.startswith("dkad") else "#9aa5a2"
            parts.append(
                f'<text x="0" y="{top + 15}">{name}</text>'
                f'<rect x="150" y="{top}" width="{width:.0f}" height="20" rx="3" fill="{colour}"/>'
                f'<text x="{width + 158:.0f}" y="{top + 15}">{value:.1f} µs</text>'
            )
            top += 26
        top += 14
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="640" height="{top}" font-family="sans-serif" font-size="14" '
        'fill="#76817e">\n' + "\n".join(parts) + "\n</svg>\n"
    )
