# Name the system packages that `make pdf` needs, if any of them is missing.
missing=
need() { package=$1; shift; "$@" >/dev/null 2>&1 || missing="$missing $package"; }

need latexmk command -v latexmk
need texlive-xetex command -v xelatex
need texlive-latex-extra kpsewhich tabulary.sty
need texlive-fonts-recommended kpsewhich pzdr.tfm
need fonts-freefont-otf kpsewhich FreeSerif.otf
need lmodern kpsewhich latinmodern-math.otf

if [ -n "$missing" ]; then
    echo "The PDF needs XeLaTeX, latexmk and the GNU FreeFont fonts. On Debian or Ubuntu:" >&2
    echo "    sudo apt-get install --no-install-recommends$missing" >&2
    exit 1
fi
