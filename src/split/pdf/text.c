/* Text strings, and the encodings of simple fonts. The tables follow ISO 32000-1, annex D. */
#include "split/pdf/pdf.h"

/* Where each differs from Latin-1: from code 128 on. */
static const uint16_t document_codes[] = {
    0x2022, 0x2020, 0x2021, 0x2026, 0x2014, 0x2013, 0x192,  0x2044, 0x2039, 0x203a, 0x2212,
    0x2030, 0x201e, 0x201c, 0x201d, 0x2018, 0x2019, 0x201a, 0x2122, 0xfb01, 0xfb02, 0x141,
    0x152,  0x160,  0x178,  0x17d,  0x131,  0x142,  0x153,  0x161,  0x17e,  0x0,    0x20ac};
static const uint16_t windows_codes[] = {
    0x20ac, 0x0,    0x201a, 0x192,  0x201e, 0x2026, 0x2020, 0x2021, 0x2c6,  0x2030, 0x160,
    0x2039, 0x152,  0x0,    0x17d,  0x0,    0x0,    0x2018, 0x2019, 0x201c, 0x201d, 0x2022,
    0x2013, 0x2014, 0x2dc,  0x2122, 0x161,  0x203a, 0x153,  0x0,    0x17e,  0x178};
static const uint16_t mac_codes[] = {
    0xc4,   0xc5,   0xc7,   0xc9,   0xd1,   0xd6,  0xdc,   0xe1,   0xe0,   0xe2,   0xe4,   0xe3,
    0xe5,   0xe7,   0xe9,   0xe8,   0xea,   0xeb,  0xed,   0xec,   0xee,   0xef,   0xf1,   0xf3,
    0xf2,   0xf4,   0xf6,   0xf5,   0xfa,   0xf9,  0xfb,   0xfc,   0x2020, 0xb0,   0xa2,   0xa3,
    0xa7,   0x2022, 0xb6,   0xdf,   0xae,   0xa9,  0x2122, 0xb4,   0xa8,   0x2260, 0xc6,   0xd8,
    0x221e, 0xb1,   0x2264, 0x2265, 0xa5,   0xb5,  0x2202, 0x2211, 0x220f, 0x3c0,  0x222b, 0xaa,
    0xba,   0x3a9,  0xe6,   0xf8,   0xbf,   0xa1,  0xac,   0x221a, 0x192,  0x2248, 0x2206, 0xab,
    0xbb,   0x2026, 0xa0,   0xc0,   0xc3,   0xd5,  0x152,  0x153,  0x2013, 0x2014, 0x201c, 0x201d,
    0x2018, 0x2019, 0xf7,   0x25ca, 0xff,   0x178, 0x2044, 0xa4,   0x2039, 0x203a, 0xfb01, 0xfb02,
    0x2021, 0xb7,   0x201a, 0x201e, 0x2030, 0xc2,  0xca,   0xc1,   0xcb,   0xc8,   0xcd,   0xce,
    0xcf,   0xcc,   0xd3,   0xd4,   0xf8ff, 0xd2,  0xda,   0xdb,   0xd9,   0x131,  0x2c6,  0x2dc,
    0xaf,   0x2d8,  0x2d9,  0x2da,  0xb8,   0x2dd, 0x2db,  0x2c7};

/* The glyphs of WinAnsiEncoding, from code 32 on. */
static const char glyph_names[] =
    "space exclam quotedbl numbersign dollar percent ampersand quotesingle parenleft parenright "
    "asterisk plus comma hyphen period slash zero one two three four five six seven eight nine "
    "colon semicolon less equal greater question at A B C D E F G H I J K L M N O P Q R S T U V W "
    "X Y Z bracketleft backslash bracketright asciicircum underscore grave a b c d e f g h i j k "
    "l m n o p q r s t u v w x y z braceleft bar braceright asciitilde - Euro - quotesinglbase "
    "florin quotedblbase ellipsis dagger daggerdbl circumflex perthousand Scaron guilsinglleft OE "
    "- Zcaron - - quoteleft quoteright quotedblleft quotedblright bullet endash emdash tilde "
    "trademark scaron guilsinglright oe - zcaron Ydieresis - exclamdown cent sterling currency "
    "yen brokenbar section dieresis copyright ordfeminine guillemotleft logicalnot - registered "
    "macron degree plusminus twosuperior threesuperior acute mu paragraph periodcentered cedilla "
    "onesuperior ordmasculine guillemotright onequarter onehalf threequarters questiondown Agrave "
    "Aacute Acircumflex Atilde Adieresis Aring AE Ccedilla Egrave Eacute Ecircumflex Edieresis "
    "Igrave Iacute Icircumflex Idieresis Eth Ntilde Ograve Oacute Ocircumflex Otilde Odieresis "
    "multiply Oslash Ugrave Uacute Ucircumflex Udieresis Yacute Thorn germandbls agrave aacute "
    "acircumflex atilde adieresis aring ae ccedilla egrave eacute ecircumflex edieresis igrave "
    "iacute icircumflex idieresis eth ntilde ograve oacute ocircumflex otilde odieresis divide "
    "oslash ugrave uacute ucircumflex udieresis yacute thorn ydieresis ";

/* For its codes from 128 on, ASCII characters of about their width in Helvetica and Times. */
static const char lookalikes[] = "nrin*@nnr@Er@rLrrii**rn@r@srOrcA.rnnnn.nrNtn+rNr*+rrrne.rrrnmmme"
                                 "AAAAAA@NEEEEffffNNOOOOO+ONNNNAEneeeeeeOceeeettttnnnnnnn+nnnnncnc";

uint32_t pdf_encoded(span encoding, uint8_t code) {
    if (code < ' ' || code == 127) {
        return 0;
    }
    if (pdf_among(encoding, "WinAnsiEncoding")) {
        return code >= 128 && code < 160 ? windows_codes[code - 128] : code;
    }
    if (pdf_among(encoding, "MacRomanEncoding")) {
        return code >= 128 ? mac_codes[code - 128] : code;
    }
    /* Its two single quotes are curly, which no reader takes for another character. */
    return pdf_among(encoding, "StandardEncoding") && code < 128 ? code : 0;
}

uint32_t pdf_glyph(span name) {
    const char *at = glyph_names;
    for (unsigned code = ' '; code < 256; code++) {
        size_t size = strcspn(at, " ");
        if (span_equal(name, span_of(at, size)) && at[0] != '-') {
            return pdf_encoded(span_text("WinAnsiEncoding"), (uint8_t)code);
        }
        at += size + 1;
    }
    return 0;
}

uint8_t pdf_ascii_like(uint32_t character) {
    for (size_t k = 0; k < COUNT_OF(windows_codes) && character > 255; k++) {
        character = windows_codes[k] == character ? 128 + (uint32_t)k : character;
    }
    return character >= ' ' && character < 127   ? (uint8_t)character
           : character >= 128 && character < 256 ? (uint8_t)lookalikes[character - 128]
                                                 : 'n';
}

static bool is_plain(span text) {
    for (size_t at = 0, size = 0; at < text.size; at += size) {
        uint32_t c = 0;
        size = utf8_next(span_of(text.data + at, text.size - at), &c);
        if (size == 0 || (c < ' ' && c != '\t' && c != '\n' && c != '\r') ||
            (c >= 127 && c < 160) || c == 0xfffd) {
            return false;
        }
    }
    return true;
}

bool pdf_text(span string, buf *out) {
    size_t start = out->size;
    if (text_bom(TEXT_UTF16BE, string) > 0) {
        text_decode(out, TEXT_UTF16BE, span_of(string.data + 2, string.size - 2));
    } else if (text_bom(TEXT_8BIT, string) > 0) {
        buf_span(out, span_of(string.data + 3, string.size - 3));
    } else {
        for (size_t k = 0; k < string.size; k++) {
            uint8_t c = string.data[k];
            utf8_add(out, c >= 128 && c <= 160 ? document_codes[c - 128] : c);
        }
    }
    return text_bom(TEXT_UTF16LE, string) == 0 &&
           is_plain(span_of(BUF_ITEMS(uint8_t, out) + start, out->size - start));
}
