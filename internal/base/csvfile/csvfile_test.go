package csvfile

import (
	"reflect"
	"strings"
	"testing"

	"golang.org/x/text/encoding/htmlindex"
)

func TestEncodingsAreThoseOfTheStandard(t *testing.T) {
	for name := range strings.FieldsSeq("UTF-8 latin1 ISO_8859-1:1987 iso-8859-2 iso-8859-11 ISO-8859-15 cp1250 windows-1251 windows-1254 koi8-r cp866 macintosh gbk gb2312 gb18030 big5 Shift_JIS euc-jp euc-kr utf-16 utf-16be klingon") {
		if want, _ := htmlindex.Get(name); !reflect.DeepEqual(encodingNamed(name), want) {
			t.Errorf("%s is %v, want %v", name, encodingNamed(name), want)
		}
	}
}

func TestClean(t *testing.T) {
	for cell, want := range map[string]string{
		`="021"`: "021", "'1A": "1A", "21.0": "21", " 21,00\n": "21", "a\x1b\n b": "a b",
		"1.000": "1.000", "1.10": "1.10", "v1.0": "v1.0", ".0": ".0", "'": "'", `="a b"`: `="a b"`, `="`: `="`,
	} {
		if got := Clean(cell); got != want {
			t.Errorf("Clean(%q) = %q, want %q", cell, got, want)
		}
	}
}

func TestSplitDropsTheLineThatNamesTheSeparator(t *testing.T) {
	if rows := Split("SEP=;\na,b", ','); len(rows) != 1 || rows[0].Line != 2 {
		t.Errorf("got %v", rows)
	}
}
