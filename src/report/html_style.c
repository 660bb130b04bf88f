/* How a page looks. Each kind has a pattern and a symbol of its own, so colour is never needed.
 * Green is kept for intact data. */
#include "report/html.h"

static const char colours[] =
    ":root{color-scheme:light dark;--paper:#fff;--panel:#f5f6f8;--rule:#d8dce2;--cell:#e1e4e9;"
    "--ink:#1a1e24;--faint:#57606c;--red:#b3202a;--blue:#0b5cb5;--violet:#6f3bb5;--amber:#855400;"
    "--teal:#00687a;--green:#17692f}\n"
    "@media screen and (prefers-color-scheme:dark){:root{--paper:#13161b;--panel:#1c2027;"
    "--rule:#343b45;--cell:#2d333c;--ink:#e7eaee;--faint:#a0a9b5;--red:#ff8f8a;--blue:#7db8ff;"
    "--violet:#c6a4ff;--amber:#ecb94f;--teal:#5fd0e0;--green:#6ad488}}\n"
    ".bad,.modified,.deleted{--k:var(--red)}.inserted{--k:var(--blue)}.moved{--k:var(--violet)}\n"
    ".mixed,.unproven{--k:var(--amber)}.filled{--k:var(--teal)}.redacted{--k:var(--ink)}\n"
    ".good{--k:var(--green)}\n";

static const char layout[] =
    ":root{--sans:system-ui,'Segoe UI',Roboto,'Liberation Sans',sans-serif}\n"
    "*{box-sizing:border-box;-webkit-print-color-adjust:exact;print-color-adjust:exact}\n"
    "body{max-width:64rem;margin:0 auto;padding:1.5rem;background:var(--paper);color:var(--ink);"
    "font:15px/1.5 var(--sans);"
    "overflow-wrap:anywhere;-webkit-text-size-adjust:100%}\n"
    "code,table{font:13px/1.5 ui-monospace,Menlo,Consolas,'DejaVu Sans Mono',monospace}\n"
    "p{margin:.4rem 0}figure{margin:0;break-inside:avoid}\n"
    "bdi i{font-style:normal;color:var(--faint);background:var(--cell);border-radius:3px}\n"
    "header{padding:1rem 1.25rem;border-left:8px solid var(--k);border-radius:6px;"
    "background:var(--panel);background:color-mix(in srgb,var(--k) 9%,var(--paper))}\n"
    "h1{margin:0;font-size:1.2rem;font-weight:500;line-height:1.3}\n"
    "h1 strong{margin-right:.6rem;color:var(--k);font-size:1.9rem;font-weight:800}\n"
    "h2{margin:1.5rem 0 .5rem;font-size:1.05rem;break-after:avoid}\n"
    "dl{display:grid;grid-template-columns:max-content 1fr;gap:.1rem 1.25rem;margin:0}\n"
    "dd{margin:0}dt,figcaption,footer,.note{color:var(--faint)}\n"
    "figcaption,footer,.note{font-size:.85rem}footer{margin-top:1.5rem}\n"
    ".legend{display:flex;flex-wrap:wrap;gap:.2rem 1.2rem;margin:.5rem 0 .3rem;padding:0;"
    "list-style:none;font-size:.9rem}\n"
    ".kind{color:var(--k);font-weight:600;white-space:nowrap}\n"
    ".spoken{position:absolute;width:1px;height:1px;overflow:hidden;clip-path:inset(50%)}\n"
    "@media (max-width:34rem){body{padding:.75rem}header{padding:.75rem}"
    "h1 strong{display:block;font-size:1.6rem}dl{gap:.1rem .75rem}code,table{font-size:12px}}\n"
    "@media print{body{max-width:none;padding:0;font-size:13px}table{font-size:11px}}\n";

static const char lists[] =
    "article{position:relative;margin:.6rem 0;border:1px solid var(--rule);border-radius:6px;"
    "overflow-x:auto}\n"
    "table{width:100%;border-collapse:collapse;color:var(--faint)}\n"
    "caption{padding:.3rem .75rem;text-align:left;color:var(--ink)}\n"
    "th,td{padding:.05rem .5rem;vertical-align:top;text-align:left;font-weight:400}\n"
    "td{white-space:pre-wrap}tbody:target{outline:2px solid var(--ink);outline-offset:-2px}\n"
    "thead th{padding:.3rem .5rem;vertical-align:bottom;"
    "background:var(--cell);color:var(--ink);font-weight:700}\n"
    "tr>.sign{width:2rem;min-width:2rem;padding:.05rem 0 0 .75rem}\n"
    "tbody th{width:32%}.numbered tbody th{width:1%;text-align:right;white-space:nowrap}\n"
    ".cells tbody th{width:1%}.cells th "
    "bdi{display:inline-block;width:max-content;max-width:24ch}\n"
    ".cells td{white-space:pre}.cells td div{min-width:24ch;white-space:pre-wrap}\n"
    ".what td{padding:0;border-top:1px solid var(--rule);background:var(--panel)}\n"
    "table>tbody:first-child .what td{border:0}\n"
    "h3{position:sticky;left:0;display:flex;flex-wrap:wrap;gap:0 .6rem;align-items:baseline;"
    "max-width:min(100vw - 1.7rem,60.8rem);margin:0;padding:.3rem .75rem;color:var(--ink);"
    "font:600 15px/1.5 var(--sans);white-space:normal}\n"
    "h3 .note,h3 .how{font-weight:400}h3 .bytes{margin-left:auto}\n"
    ".own{color:var(--ink);background:var(--panel);"
    "background:color-mix(in srgb,var(--k) 11%,var(--paper))}.own th{font-weight:700}\n"
    "td.whole,th.whole{color:var(--ink);background:color-mix(in srgb,var(--k) 18%,var(--paper))}\n"
    "th .kind{display:block}.cells tbody tr{border-top:1px solid "
    "var(--rule)}.narrow{display:none}\n"
    "mark{margin:0 -.25rem;padding:0 .25rem;display:inline-block;border-radius:3px;"
    "background:var(--k);color:var(--paper);font-weight:700}\n"
    ".tree,.tree ul{margin:0;padding:0;list-style:none}.tree li{padding:.1rem 0}\n"
    ".tree ul{margin-left:.3rem;padding-left:1rem;border-left:1px solid var(--rule)}\n"
    ".tree .label{margin:0 .3rem;font-weight:600}.tree .deleted "
    ".label{text-decoration:line-through}\n"
    ".tree .kind{display:inline-block;min-width:6.2rem}summary{cursor:pointer}\n"
    ".tree summary .kind{margin-left:.5rem;min-width:0;font-size:.85rem;font-weight:400}\n"
    "#kinds .kind{margin-right:.8rem}\n"
    "@media (max-width:34rem){h3 .bytes{display:none}.tree ul{padding-left:.6rem}"
    ".tree li>.note{display:inline-block}.narrow{display:inline}tbody th{width:44%}}\n"
    "@media print{article{overflow:visible}"
    ".cells td{white-space:pre-wrap}.cells td div{min-width:0}.cells th bdi{width:auto}}\n";

/* A browser applies only selectors of one class to what a <use> copies. */
static const char drawings[] =
    ".defs{position:absolute}.same{fill:var(--cell)}\n"
    "#map [role=img],.scale{margin:0 "
    "10px}.pins,.bar{display:block;width:100%;overflow:visible}.bar{height:36px}\n"
    ".bar path{fill:var(--k)}.bar .unproven{opacity:.55}\n"
    ".pins line{stroke:var(--k)}.pins rect{fill:transparent}\n"
    ".scale{display:flex;justify-content:space-between}\n"
    ".glyph{width:1.15em;height:1.15em;vertical-align:-.2em}\n"
    ".solid{fill:var(--k)}.open{fill:var(--paper);stroke:var(--k);stroke-width:1.5}\n"
    ".pattern{fill:none;stroke:var(--k);opacity:.4}\n"
    ".symbol,.reversed{fill:none;stroke:var(--k);stroke-width:2.4;stroke-linecap:round;"
    "stroke-linejoin:round}.reversed{stroke:var(--paper)}\n"
    ".wedge{fill:var(--k);stroke:var(--paper);stroke-width:2;paint-order:stroke}\n"
    ".picture{display:block;width:100%;max-height:80vh;overflow:visible}\n"
    ".backdrop{fill:#999}.sample{width:34px;height:10px}\n"
    ".halo,.edge{fill:none;vector-effect:non-scaling-stroke}\n"
    ".halo{stroke:#000;stroke-width:5;stroke-linecap:square}.edge{stroke:#ffe14d;stroke-width:2}\n"
    ".edge.modified{stroke-linecap:square}.edge.inserted{stroke-dasharray:12 4}\n"
    ".edge.moved{stroke-dasharray:9 3 2 3}.edge.unproven{stroke-dasharray:2 3}\n"
    ".edge.redacted{stroke-dasharray:6 6}\n";

void html_style(buf *out) {
    buf_printf(out, "<style>\n%s%s%s%s</style>\n", colours, layout, lists, drawings);
}

#define SOLID "<rect class=\"solid\" width=\"20\" height=\"20\" rx=\"3\"/>"
#define OPEN "<rect class=\"open\" x=\".75\" y=\".75\" width=\"18.5\" height=\"18.5\" rx=\"2.5\"/>"
#define PATH(class, steps) "<path class=\"" class "\" d=\"" steps "\"/>"

/* Symbols are paths, so that they do not depend on the reader's fonts. */
static const char *const glyphs[KIND_COUNT] = {
    [MLSS_KIND_MODIFIED] = SOLID PATH("reversed", "M6 6l8 8m0-8l-8 8"),
    [MLSS_KIND_INSERTED] = OPEN PATH("symbol", "M10 5v10M5 10h10"),
    [MLSS_KIND_DELETED] = PATH("wedge", "M4 0h12l-4.5 7v6l4.5 7H4l4.5-7V7z"),
    [MLSS_KIND_MOVED] = OPEN PATH("pattern", "M1 4h18M1 7h18M1 13h18M1 16h18")
        PATH("symbol", "M5 10h10m-4-4l4 4-4 4"),
    [MLSS_KIND_UNPROVEN] = OPEN PATH("pattern", "M1 7l6-6M1 13L13 1M1 19L19 1M7 19L19 7M13 19l6-6")
        PATH("symbol", "M7 7.5a3 3 0 1 1 4.5 2.6Q10 11 10 12m0 3.6v.1"),
    [MLSS_KIND_FILLED] =
        OPEN PATH("pattern", "M4 1v18M8 1v18M12 1v18M16 1v18") PATH("symbol", "M7 11l6-6M5 15h10"),
    [MLSS_KIND_REDACTED] = OPEN PATH("pattern", "M5 1v18M10 1v18M15 1v18M1 4h18M1 16h18")
        PATH("solid", "M3 7h14v6H3z")};

void html_define_glyphs(buf *out) {
    buf_text(out, "<svg class=\"defs\" width=\"0\" height=\"0\" aria-hidden=\"true\"><defs>\n");
    for (mlss_kind kind = 0; kind < KIND_COUNT; kind++) {
        const char *name = mlss_kind_name(kind);
        buf_printf(out, "<g id=\"%s\" class=\"%s\">%s</g>\n", name, name, glyphs[kind]);
    }
    buf_text(out, "</defs></svg>\n");
}

void html_glyph(buf *out, mlss_kind kind) {
    buf_printf(out,
               "<svg class=\"glyph\" viewBox=\"0 0 20 20\" aria-hidden=\"true\">"
               "<use href=\"#%s\"/></svg>",
               mlss_kind_name(kind));
}

void html_kind(buf *out, mlss_kind kind, const char *words) {
    buf_text(out, "<span class=\"kind\">");
    html_glyph(out, kind);
    buf_printf(out, " %s</span>", words != NULL ? words : mlss_kind_name(kind));
}
