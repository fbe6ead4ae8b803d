package cli

import (
	"cmp"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/spf13/pflag"
	"github.com/spf13/viper"

	"github.com/rfidctl/rfidctl/internal/cli/config"
	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/text"
	"github.com/rfidctl/rfidctl/internal/input/timespec"
)

const passphraseVariable = "RFIDCTL_PASSPHRASE"

// settings are the global flags, with the environment and the config file filled in by load.
type settings struct {
	keystore, identity, passphraseFile string
	ledger                             string // empty for the one beside the key store
	journalFile                        string // likewise
	readers                            []string
	wait                               time.Duration
	configFile, profile                string

	json, yes, trace, allowRetired bool
	nowFlag                        string
	mockTear                       int

	// now is the clock that the command acts by.
	now func() time.Time
	// flags are all those of the command being run.
	flags *pflag.FlagSet
}

func (s *settings) addGlobalFlags(f *pflag.FlagSet) {
	f.StringVar(&s.keystore, "keystore", "", "the domain's key store `FILE` (default: in your config folder)")
	f.StringVar(&s.identity, "identity", "", "unlock with the age identity in `FILE`")
	f.StringVar(&s.passphraseFile, "passphrase-file", "", "unlock with the passphrase in `FILE`")
	f.StringVar(&s.ledger, "ledger", "", "the ledger's `PATH` or postgres:// URL (default: beside the key store)")
	f.StringVar(&s.journalFile, "journal-file", "", "the `FILE` of the journal of calls (default: beside the key store)")
	f.StringArrayVar(&s.readers, "reader", nil, "part of a `READER`'s name, or mock:PATH (default: the one that holds a tag)")
	f.DurationVar(&s.wait, "wait", 0, "wait this `DURATION` for a tag, such as 30s")
	f.StringVar(&s.configFile, "config", "", "the config `FILE` (default: config.yaml in your config folder)")
	f.StringVar(&s.profile, "profile", "", "use this `PROFILE` of the config file")
	f.BoolVar(&s.json, "json", false, "print the result, or the failure, as JSON")
	f.BoolVarP(&s.yes, "yes", "y", false, "take irreversible steps without asking")
	f.BoolVar(&s.trace, "trace", false, "show APDUs on stderr; safe to paste")
	f.BoolVar(&s.allowRetired, "allow-retired", false, "accept a tag in a retired epoch, to recover it")
	f.StringVar(&s.nowFlag, "now", "", "act at this `TIME`; a PC/SC reader needs --yes too")
	f.IntVar(&s.mockTear, "mock-tear", 0, "a mock tag runs APDU number `N` and leaves before it answers")
}

// load takes each setting from its flag, else the environment, else the config file.
func (s *settings) load(flags *pflag.FlagSet, home *homeExpander) error {
	s.flags = flags
	if err := refuseEmpty(flags); err != nil {
		return err
	}
	home.flags(flags)
	s.configFile = cmp.Or(s.configFile, home.one(os.Getenv("RFIDCTL_CONFIG")))
	if home.err != nil {
		return home.err
	}
	merged, err := s.merge()
	if err != nil {
		return err
	}
	s.keystore = cmp.Or(home.one(merged.GetString("keystore")), defaultKeyStore())
	s.identity = home.one(merged.GetString("identity"))
	s.ledger = home.one(merged.GetString("ledger"))
	s.journalFile = home.one(merged.GetString("journal-file"))
	s.wait = merged.GetDuration("wait")
	// A passphrase in the environment outranks a passphrase file in the config file.
	if os.Getenv(passphraseVariable) == "" {
		s.passphraseFile = merged.GetString("passphrase-file")
	}
	// A reader's name has spaces, at which viper would split it.
	name, isOne := merged.Get("reader").(string)
	if isOne {
		s.readers = []string{home.one(name)}
	} else if !s.given("reader") {
		s.readers = merged.GetStringSlice("reader")
	}

	if home.err != nil {
		return home.err
	}
	if s.wait < 0 || s.mockTear < 0 {
		return fault.New(fault.Input, "--wait and --mock-tear cannot be negative")
	}
	if err := checkCount(flags); err != nil {
		return err
	}
	return s.setClock()
}

// given reports whether a flag is on the command line.
func (s *settings) given(flag string) bool { return s.flags.Changed(flag) }

// merge lays the flags over the environment, and that over the config file's profile.
func (s *settings) merge() (*viper.Viper, error) {
	file, err := s.readConfig()
	if err != nil {
		return nil, err
	}
	profile, err := file.Profile(cmp.Or(s.profile, os.Getenv("RFIDCTL_PROFILE")))
	if err != nil {
		return nil, err
	}
	merged := viper.New()
	if err := merged.MergeConfigMap(profile); err != nil {
		return nil, err
	}
	merged.SetEnvPrefix("RFIDCTL")
	merged.SetEnvKeyReplacer(strings.NewReplacer("-", "_"))
	for _, name := range []string{"keystore", "identity", "reader", "ledger", "journal-file"} {
		if err := merged.BindEnv(name); err != nil {
			return nil, err
		}
	}
	return merged, merged.BindPFlags(s.flags)
}

// checkCount refuses a --count that was given and is not positive. So 0 always means that it was left out.
func checkCount(flags *pflag.FlagSet) error {
	if !flags.Changed("count") {
		return nil
	}
	count, err := flags.GetInt("count")
	if err != nil {
		return err
	}
	if count < 1 {
		return fault.New(fault.Input, "--count must be at least 1")
	}
	return nil
}

// refuseEmpty catches a script's unset variable, which would otherwise pick a default unnoticed.
func refuseEmpty(flags *pflag.FlagSet) (err error) {
	flags.Visit(func(f *pflag.Flag) {
		value := f.Value.String()
		array, isList := f.Value.(pflag.SliceValue)
		if isList && f.Value.Type() == "stringArray" {
			value = strings.Join(array.GetSlice(), "")
		}
		if text.Trim(value) == "" {
			err = fault.New(fault.Input, "--%s is empty", f.Name).Hint("give it a value, or leave the flag out")
		}
	})
	return err
}

func (s *settings) setClock() error {
	s.now = time.Now
	if s.nowFlag == "" {
		return nil
	}
	at, err := timespec.Parse(s.nowFlag, time.Now())
	if err != nil {
		return flagged("now", err)
	}
	s.now = at.Go
	return nil
}

// configFolder returns rfidctl's folder in the user's config folder, or "" if there is none.
func configFolder() string {
	folder, err := os.UserConfigDir()
	if err != nil {
		return ""
	}
	return filepath.Join(folder, "rfidctl")
}

func defaultKeyStore() string {
	folder := configFolder()
	if folder == "" {
		return ""
	}
	return filepath.Join(folder, "default.keystore")
}

// readConfig reads the config file that was named, or else the default one if it exists.
func (s *settings) readConfig() (*config.File, error) {
	named := cmp.Or(s.configFile, os.Getenv("RFIDCTL_CONFIG"))
	if named != "" {
		return config.Load(named)
	}
	path := filepath.Join(configFolder(), "config.yaml")
	if !filepath.IsAbs(path) || !exists(path) {
		return &config.File{}, nil
	}
	return config.Load(path)
}

// flagged names the flag whose value an error is about.
func flagged(flag string, err error) error {
	if err == nil {
		return nil
	}
	return fault.New(fault.Input, "--%s: %w", flag, err)
}

// flagsToRepeat returns the global flags of this command line that a suggested command needs too.
func (s *settings) flagsToRepeat() (words []string) {
	s.flags.Visit(func(f *pflag.Flag) {
		switch f.Name {
		case "keystore", "identity", "passphrase-file", "journal-file", "config", "profile", "now":
			words = append(words, "--"+f.Name, f.Value.String())
		case "yes", "allow-retired":
			words = append(words, "--"+f.Name+"="+f.Value.String())
		case "reader":
			if len(s.readers) == 1 {
				words = append(words, "--reader", s.readers[0])
			}
		}
	})
	return words
}
