package idlist_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/rfidctl/rfidctl/internal/input/idlist"
)

func TestEncodings(t *testing.T) {
	const header = "id;retail.sku;note\r\n"
	for _, test := range []struct{ raw, codePage, want string }{
		{header + "0a;Z\xfcrich \x80;\r\n", "Windows-1252", "[Zürich €]"},
		{header + "0a;\xd7\xe0\xe9;\r\n", "cp1251", "[Чай]"},
		{header + "0a;\x83\x7c;\r\n", "shift_jis", "[ポ]"},
		{header + "0a;Zürich;\r\n", "utf8", "[Zürich]"},
		{"M\xe4rz\r\n" + header + "0a;tea;gr\xfcn\r\n", "", "[tea]"},
		{"\ufeff" + header + "0a;tea;gr\xfcn\r\n", "", "[tea]"},
		{header + "0a;Z\xfcrich;\r\n", "", "line 2: retail.sku"},
		{header + "0a;\xc3\xbc;\xfc\r\n", "", "line 2: retail.sku"}, // UTF-8 by chance
		{"0a\xa0\r\n", "", "line 1: a character is not UTF-8"},
		{header + "0a;Zürich;\r\n", "latin1", "is in Unicode, not windows-1252"},
		{"0a\r\n", "ansi", "unknown encoding"},
	} {
		list, err := idlist.Parse(idlist.Source{Name: "ids", Content: test.raw, Options: idlist.Options{Encoding: test.codePage}}, idlist.Checks{})
		got := fmt.Sprint(err)
		if err == nil {
			got = fmt.Sprint(list.Rows[0].Cells)
		}
		if !strings.Contains(got, test.want) {
			t.Errorf("%.60q as %q: got %s, want %s", test.raw, test.codePage, got, test.want)
		}
	}
}

func TestALargeFileIsRefused(t *testing.T) {
	_, err := idlist.Read(strings.NewReader(strings.Repeat("a", idlist.MaxBytes+1)), "ids")
	if !strings.Contains(fmt.Sprint(err), "larger than the limit of 32 MiB") {
		t.Errorf("got %v", err)
	}
}
