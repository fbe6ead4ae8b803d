// Package config reads the config file: settings for every command, and profiles that override them.
// configs/config.yaml is a commented example.
package config

import (
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"go.yaml.in/yaml/v3"

	"github.com/rfidctl/rfidctl/internal/card/reader"
	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/text"
	"github.com/rfidctl/rfidctl/internal/input/yamldoc"
)

// Version is the newest version of the config file. A file without one is version 1.
const Version = 1

// Settings are values by the name of the flag they stand for.
type Settings = map[string]any

var (
	settingNames = []string{"keystore", "identity", "passphrase-file", "ledger", "journal-file", "reader", "wait"}
	topNames     = append([]string{"version", "profile", "profiles"}, settingNames...)
)

// A File is a checked config file. The zero File is an empty one.
type File struct {
	path     string
	common   Settings
	profiles map[string]Settings
	chosen   string
}

// Load reads and checks the config file at path.
func Load(path string) (*File, error) {
	source, err := text.ReadFile(path, yamldoc.MaxSize)
	if err != nil {
		return nil, err
	}
	return Parse(path, source)
}

// Parse checks a config file. Relative paths in it start from the folder of path.
func Parse(path, source string) (*File, error) {
	f := &File{path: path, common: Settings{}, profiles: map[string]Settings{}}
	top, err := yamldoc.Parse(path, source)
	if err != nil || top == nil {
		return f, err
	}
	// The version goes first: a newer file may have settings that this one would call mistakes.
	if err := f.each(top, f.checkVersion); err != nil {
		return nil, err
	}
	return f, f.each(top, func(key, value *yaml.Node) (err error) {
		switch key.Value {
		case "version":
		case "profile":
			f.chosen, err = f.scalar(key, value)
		case "profiles":
			err = f.each(value, f.addProfile)
		default:
			err = f.set(f.common, key, value, topNames)
		}
		return err
	})
}

// Profiles lists the names of the profiles.
func (f *File) Profiles() []string { return slices.Sorted(maps.Keys(f.profiles)) }

// Profile returns the settings of a profile, or with "" of the one that the file chooses.
func (f *File) Profile(name string) (Settings, error) {
	if name == "" {
		name = f.chosen
	}
	profile, ok := f.profiles[name]
	if name != "" && !ok {
		unknown := fault.New(fault.Input, "unknown profile %s%s", text.Quote(name), text.Suggest(name, f.Profiles()))
		if f.path == "" {
			return nil, unknown.Hint("there is no config file; name one with --config")
		}
		return nil, unknown.Hint("add it under `profiles:` in %s", text.Escape(f.path))
	}
	settings := Settings{}
	maps.Copy(settings, f.common)
	maps.Copy(settings, profile)
	return settings, nil
}

func (f *File) each(mapping *yaml.Node, visit func(key, value *yaml.Node) error) error {
	if mapping.Kind != yaml.MappingNode && !yamldoc.IsBlank(mapping) {
		return yamldoc.Errorf(f.path, mapping.Line, "expected lines of the form `name: value`")
	}
	for pair := range slices.Chunk(mapping.Content, 2) {
		if err := visit(pair[0], pair[1]); err != nil {
			return err
		}
	}
	return nil
}

func (f *File) checkVersion(key, value *yaml.Node) error {
	if key.Value != "version" {
		return nil
	}
	switch version, err := strconv.Atoi(value.Value); {
	case err != nil || version < 1:
		return yamldoc.Errorf(f.path, key.Line, "the version must be %d", Version)
	case version > Version:
		return fault.Newer("config file", version, Version)
	}
	return nil
}

func (f *File) addProfile(name, body *yaml.Node) error {
	settings := Settings{}
	f.profiles[name.Value] = settings
	return f.each(body, func(key, value *yaml.Node) error { return f.set(settings, key, value, settingNames) })
}

func (f *File) scalar(key, value *yaml.Node) (string, error) {
	if value.Kind != yaml.ScalarNode || value.Tag == "!!null" || text.Trim(value.Value) == "" {
		return "", yamldoc.Errorf(f.path, key.Line, "%s needs one value", key.Value)
	}
	return text.Trim(value.Value), nil
}

// set checks one setting. No error quotes a path or URL, which may hold a password.
func (f *File) set(settings Settings, key, value *yaml.Node, known []string) error {
	name := key.Value
	switch {
	case name == "passphrase":
		return yamldoc.Errorf(f.path, key.Line, "a passphrase does not belong in the config file").
			Hint("put it in a file of its own, and name that with passphrase-file")
	case !slices.Contains(settingNames, name):
		return yamldoc.Errorf(f.path, key.Line, "unknown setting %s%s", text.Quote(name), text.Suggest(name, known)).
			Hint("the settings here are %s", strings.Join(known, ", "))
	case name == "reader":
		return f.setReaders(settings, key, value)
	}
	typed, err := f.scalar(key, value)
	switch {
	case err != nil:
		return err
	case name == "wait":
		wait, err := time.ParseDuration(typed)
		if err != nil || wait < 0 {
			return yamldoc.Errorf(f.path, key.Line, "%s is not a duration such as 30s or 2m", text.Quote(typed))
		}
		settings[name] = wait
	case name == "ledger" && strings.Contains(typed, "://"):
		settings[name] = typed
	default:
		settings[name] = f.resolve(typed)
	}
	return nil
}

func (f *File) setReaders(settings Settings, key, value *yaml.Node) error {
	items, names := []*yaml.Node{value}, []string{}
	if value.Kind == yaml.SequenceNode {
		items = value.Content
	}
	for _, item := range items {
		name, err := f.scalar(key, item)
		if err != nil {
			return err
		}
		if path, mock := strings.CutPrefix(name, reader.MockPrefix); mock && path != "" {
			name = reader.MockPrefix + f.resolve(path)
		}
		names = append(names, name)
	}
	settings[key.Value] = names
	return nil
}

func (f *File) resolve(path string) string {
	if rest, ok := strings.CutPrefix(filepath.ToSlash(path), "~/"); ok {
		if home, err := os.UserHomeDir(); err == nil {
			return filepath.Join(home, rest)
		}
	}
	if filepath.IsAbs(path) {
		return path
	}
	return filepath.Join(filepath.Dir(f.path), path)
}
