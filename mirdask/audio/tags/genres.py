"""Translating the genre numbers of ID3v1, which ID3v2 and MP4 use too, into names."""

import re
from collections.abc import Iterator

# The names in the order of their numbers, from 0 on. They are spelled as FFmpeg spells them, so
# that a genre gives the same label whether FFmpeg or this package read the tag.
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
#: The codes of ID3v2 that are not in the list. 255 means that there is no genre.
_SPECIAL_CODES = {"RX": "Remix", "CR": "Cover", "255": ""}
_CODE = r"[0-9]{1,3}|RX|CR"
_BARE_CODE = re.compile(_CODE)
_CODE_IN_PARENTHESES = re.compile(rf"\(({_CODE})\)")


def numbered_genre(number: int) -> str:
    """Return the name for an ID3v1 genre number, or an empty string if the number has none."""
    return _NAMES[number] if 0 <= number < len(_NAMES) else ""


def parse_id3v2_genres(value: str) -> Iterator[str]:
    """Yield the genres in one value of an ID3v2 genre frame. Some of them may be empty.

    The value is either a bare code, such as `17`, or any number of codes in parentheses and then
    free text, such as `(17)(RX)` or `(17)Hard Rock`. Text that only begins with digits, such as
    `80s`, is a name. So is a number that is not in the list.
    """
    text = value.strip()
    if _BARE_CODE.fullmatch(text):
        name = _name_for_code(text)
        yield text if name is None else name
        return
    while code := _CODE_IN_PARENTHESES.match(text):
        name = _name_for_code(code[1])
        if name is None:
            break
        yield name
        text = text[code.end() :].lstrip()
    # Free text that begins with a parenthesis has that parenthesis doubled.
    yield text[1:] if text.startswith("((") else text


def _name_for_code(code: str) -> str | None:
    """Return the genre that an ID3v2 code stands for, or None if the code is unknown."""
    if code in _SPECIAL_CODES:
        return _SPECIAL_CODES[code]
    return numbered_genre(int(code)) or None
