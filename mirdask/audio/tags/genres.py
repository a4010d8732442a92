"""The genre numbers of ID3v1, which ID3v2 and MP4 use too."""

import re
from collections.abc import Iterator

# Spelled as FFmpeg does, so that a genre is one label whoever read it.
_LISTED = (
    "Blues|Classic Rock|Country|Dance|Disco|Funk|Grunge|Hip-Hop|Jazz|Metal|New Age|Oldies|Other|"
    "Pop|R&B|Rap|Reggae|Rock|Techno|Industrial|Alternative|Ska|Death Metal|Pranks|Soundtrack|"
    "Euro-Techno|Ambient|Trip-Hop|Vocal|Jazz+Funk|Fusion|Trance|Classical|Instrumental|Acid|"
    "House|Game|Sound Clip|Gospel|Noise|AlternRock|Bass|Soul|Punk|Space|Meditative|"
    "Instrumental Pop|Instrumental Rock|Ethnic|Gothic|Darkwave|Techno-Industrial|Electronic|"
    "Pop-Folk|Eurodance|Dream|Southern Rock|Comedy|Cult|Gangsta|Top 40|Christian Rap|Pop/Funk|"
    "Jungle|Native American|Cabaret|New Wave|Psychedelic|Rave|Showtunes|Trailer|Lo-Fi|Tribal|"
    "Acid Punk|Acid Jazz|Polka|Retro|Musical|Rock & Roll|Hard Rock|Folk|Folk-Rock|National Folk|"
    "Swing|Fast Fusion|Bebop|Latin|Revival|Celtic|Bluegrass|Avantgarde|Gothic Rock|"
    "Progressive Rock|Psychedelic Rock|Symphonic Rock|Slow Rock|Big Band|Chorus|Easy Listening|"
    "Acoustic|Humour|Speech|Chanson|Opera|Chamber Music|Sonata|Symphony|Booty Bass|Primus|"
    "Porn Groove|Satire|Slow Jam|Club|Tango|Samba|Folklore|Ballad|Power Ballad|Rhythmic Soul|"
    "Freestyle|Duet|Punk Rock|Drum Solo|A Cappella|Euro-House|Dance Hall|Goa|Drum & Bass|"
    "Club-House|Hardcore Techno|Terror|Indie|BritPop|Negerpunk|Polsk Punk|Beat|"
    "Christian Gangsta Rap|Heavy Metal|Black Metal|Crossover|Contemporary Christian|"
    "Christian Rock|Merengue|Salsa|Thrash Metal|Anime|Jpop|Synthpop|Abstract|Art Rock|Baroque|"
    "Bhangra|Big Beat|Breakbeat|Chillout|Downtempo|Dub|EBM|Eclectic|Electro|Electroclash|Emo|"
    "Experimental|Garage|Global|IDM|Illbient|Industro-Goth|Jam Band|Krautrock|Leftfield|Lounge|"
    "Math Rock|New Romantic|Nu-Breakz|Post-Punk|Post-Rock|Psytrance|Shoegaze|Space Rock|"
    "Trop Rock|World Music|Neoclassical|Audiobook|Audio Theatre|Neue Deutsche Welle|Podcast|"
    "Indie Rock|G-Funk|Dubstep|Garage Rock|Psybient"
)
_NAMES = _LISTED.split("|")
_WORDS = {"RX": "Remix", "CR": "Cover", "255": ""}
_REFERENCE = re.compile(r"\(([0-9]{1,3}|RX|CR)\)|([0-9]{1,3}|RX|CR)$")


def numbered_genre(number: int) -> str:
    return _NAMES[number] if 0 <= number < len(_NAMES) else ""


def named_genres(value: str) -> Iterator[str]:
    """The genres in an ID3v2 value such as `17`, `(17)(RX)` or `(17)Hard Rock`. `80s` is a name."""
    rest = whole = value.strip()
    while (found := _REFERENCE.match(rest)) and (found[1] or rest == whole):
        code = found[1] or found[2]
        if code not in _WORDS and int(code) >= len(_NAMES):
            break
        yield _WORDS[code] if code in _WORDS else _NAMES[int(code)]
        rest = rest[found.end() :].lstrip()
    yield rest[1:] if rest.startswith("((") else rest
