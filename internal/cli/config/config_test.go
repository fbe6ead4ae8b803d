package config

import (
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/rfidctl/rfidctl/internal/fault"
)

const example = "../../../configs/config.yaml"

func TestShippedExample(t *testing.T) {
	f, err := Load(example)
	if err != nil {
		t.Fatal(err)
	}
	beside := func(name string) string { return filepath.Join(filepath.Dir(example), name) }
	for name, want := range map[string]Settings{
		"":     {"keystore": beside("maker.keystore"), "reader": []string{"ACR122"}, "wait": 30 * time.Second},
		"test": {"keystore": beside("test.keystore"), "identity": beside("test.key"), "reader": []string{"mock:" + beside("test.tag")}, "wait": time.Duration(0)},
	} {
		if got, err := f.Profile(name); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("profile %q: %v, %v", name, got, err)
		}
	}
	line, err := f.Profile("line")
	if err != nil || line["ledger"] != "postgres://line@ledger.example/tags" || len(line["reader"].([]string)) != 2 {
		t.Errorf("profile line: %v, %v", line, err)
	}
}

var mistakes = map[string]string{
	"just words":                         "c:1: expected lines",
	"wait: 30":                           `c:1: "30" is not a duration`,
	"wait: -1s":                          "not a duration",
	"keystore:":                          "c:1: keystore needs one value",
	"keystore: [a, b]":                   "keystore needs one value",
	"reader: [[a]]":                      "reader needs one value",
	"passphrase: hunter2":                "does not belong",
	"profiles: [a]":                      "expected lines",
	"profiles:\n  a:\n    profile: b":    `c:3: unknown setting "profile"`,
	"colour: red\nversion: 2":            "newer",
	"version: one":                       "the version must be 1",
	"wait: 1s\nwait: 2s":                 "c:2:",
	"a: " + strings.Repeat("[", 100_000): "c:1:",
}

func TestMistakes(t *testing.T) {
	for source, want := range mistakes {
		_, err := Parse("c", source)
		if fault.KindOf(err) != fault.Input || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%.40q: %v", source, err)
		}
	}
}

func FuzzParse(f *testing.F) {
	shipped, err := os.ReadFile(example)
	if err != nil {
		f.Fatal(err)
	}
	f.Add(string(shipped))
	f.Add("profiles: {a: &x {reader: [b, 'mock:~/c']}, d: *x}")
	f.Fuzz(func(t *testing.T, source string) {
		file, err := Parse("c", source)
		if err != nil {
			if fault.KindOf(err) != fault.Input {
				t.Errorf("not an input error: %v", err)
			}
			return
		}
		for _, name := range file.Profiles() {
			if _, err := file.Profile(name); err != nil && name != "" {
				t.Errorf("profile %q: %v", name, err)
			}
		}
	})
}
