package csvfile

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/korean"
	"golang.org/x/text/encoding/simplifiedchinese"
	"golang.org/x/text/encoding/traditionalchinese"
	"golang.org/x/text/encoding/unicode"
)

// Decode decodes a file. Unicode shows itself, so the named encoding counts only for a file that is not Unicode.
// With no name, such a file is guessed to be Windows-1252, in which Excel saves plain CSV in western countries.
func Decode(data []byte, encodingName string) (text string, guessed bool, err error) {
	legacy := encodingNamed(cmp.Or(encodingName, "windows-1252"))
	if legacy == nil {
		return "", false, fmt.Errorf("unknown encoding %.40q; use a name such as windows-1250, windows-1251 or gbk",
			encodingName)
	}
	switch start := append(slices.Clone(data[:min(2, len(data))]), 1, 1); {
	case start[0] == 0xFF && start[1] == 0xFE, start[0] != 0 && start[1] == 0:
		data, err = unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewDecoder().Bytes(data)
	case start[0] == 0xFE && start[1] == 0xFF, start[0] == 0:
		data, err = unicode.UTF16(unicode.BigEndian, unicode.UseBOM).NewDecoder().Bytes(data)
	case encodingName == "" && isMostlyUTF8(data):
		data = bytes.ToValidUTF8(data, []byte("\uFFFD"))
	case !utf8.Valid(data):
		guessed = encodingName == ""
		data, err = legacy.NewDecoder().Bytes(bytes.TrimPrefix(data, []byte("\uFEFF")))
	}
	return strings.NewReplacer("\uFEFF", "", "\r\n", "\n", "\r", "\n", "\x1A", "").Replace(string(data)), guessed, err
}

// isMostlyUTF8 tells UTF-8 with a damaged letter from a code page, in which letters seldom form UTF-8 by chance.
func isMostlyUTF8(data []byte) bool {
	balance := 0
	for _, r := range string(data) {
		if r == utf8.RuneError {
			balance--
		} else if r >= utf8.RuneSelf {
			balance++
		}
	}
	return balance >= 0
}

// encodingNamed takes the names of the WHATWG Encoding Standard, with any punctuation. It returns nil for others.
// The package htmlindex knows them too, but builds its index at every start of the service.
func encodingNamed(name string) encoding.Encoding {
	key := strings.NewReplacer("-", "", "_", "", ":", "", ".", "").Replace(strings.ToLower(strings.TrimSpace(name)))
	for _, known := range []struct {
		encoding encoding.Encoding
		names    string
	}{
		{unicode.UTF8, "unicode11utf8 unicode20utf8 utf8 xunicode20utf8"},
		{charmap.CodePage866, "866 cp866 csibm866 ibm866"},
		{charmap.ISO8859_2, "csisolatin2 iso88592 isoir101 iso885921987 l2 latin2"},
		{charmap.ISO8859_3, "csisolatin3 iso88593 isoir109 iso885931988 l3 latin3"},
		{charmap.ISO8859_4, "csisolatin4 iso88594 isoir110 iso885941988 l4 latin4"},
		{charmap.ISO8859_5, "csisolatincyrillic cyrillic iso88595 isoir144 iso885951988"},
		{
			charmap.ISO8859_6, "arabic asmo708 csiso88596e csiso88596i csisolatinarabic ecma114 iso88596 iso88596e " +
				"iso88596i isoir127 iso885961987",
		},
		{charmap.ISO8859_7, "csisolatingreek ecma118 elot928 greek greek8 iso88597 isoir126 iso885971987 suneugreek"},
		{charmap.ISO8859_8, "csiso88598e csisolatinhebrew hebrew iso88598 iso88598e isoir138 iso885981988 visual"},
		{charmap.ISO8859_8I, "csiso88598i iso88598i logical"},
		{charmap.ISO8859_10, "csisolatin6 iso885910 isoir157 l6 latin6"},
		{charmap.ISO8859_13, "iso885913"},
		{charmap.ISO8859_14, "iso885914"},
		{charmap.ISO8859_15, "csisolatin9 iso885915 l9"},
		{charmap.ISO8859_16, "iso885916"},
		{charmap.KOI8R, "cskoi8r koi koi8 koi8r"},
		{charmap.KOI8U, "koi8ru koi8u"},
		{charmap.Macintosh, "csmacintosh mac macintosh xmacroman"},
		{charmap.Windows874, "dos874 iso885911 tis620 windows874"},
		{charmap.Windows1250, "cp1250 windows1250 xcp1250"},
		{charmap.Windows1251, "cp1251 windows1251 xcp1251"},
		{
			charmap.Windows1252,
			"ansix341968 ascii cp1252 cp819 csisolatin1 ibm819 iso88591 isoir100 iso885911987 l1 latin1 usascii " +
				"windows1252 xcp1252",
		},
		{charmap.Windows1253, "cp1253 windows1253 xcp1253"},
		{charmap.Windows1254, "cp1254 csisolatin5 iso88599 isoir148 iso885991989 l5 latin5 windows1254 xcp1254"},
		{charmap.Windows1255, "cp1255 windows1255 xcp1255"},
		{charmap.Windows1256, "cp1256 windows1256 xcp1256"},
		{charmap.Windows1257, "cp1257 windows1257 xcp1257"},
		{charmap.Windows1258, "cp1258 windows1258 xcp1258"},
		{charmap.MacintoshCyrillic, "xmaccyrillic xmacukrainian"},
		{simplifiedchinese.GBK, "chinese csgb2312 csiso58gb231280 gb2312 gb231280 gbk isoir58 xgbk"},
		{simplifiedchinese.GB18030, "gb18030"},
		{traditionalchinese.Big5, "big5 big5hkscs cnbig5 csbig5 xxbig5"},
		{japanese.EUCJP, "cseucpkdfmtjapanese eucjp xeucjp"},
		{japanese.ISO2022JP, "csiso2022jp iso2022jp"},
		{japanese.ShiftJIS, "csshiftjis ms932 mskanji shiftjis sjis windows31j xsjis"},
		{korean.EUCKR, "cseuckr csksc56011987 euckr isoir149 korean ksc56011987 ksc56011989 ksc5601 windows949"},
		{encoding.Replacement, "csiso2022kr hzgb2312 iso2022cn iso2022cnext iso2022kr replacement"},
		{unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), "unicodefffe utf16be"},
		{
			unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM),
			"csunicode iso10646ucs2 ucs2 unicode unicodefeff utf16 utf16le",
		},
		{charmap.XUserDefined, "xuserdefined"},
	} {
		if slices.Contains(strings.Fields(known.names), key) {
			return known.encoding
		}
	}
	return nil
}
