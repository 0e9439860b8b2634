package locale_test

import (
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/snap"
	"github.com/gerbang-snap/gerbang/views/locale"
	"github.com/gerbang-snap/gerbang/views/ui"

	// The console imports every package that declares an action.
	_ "github.com/gerbang-snap/gerbang/web/console"
)

func TestBothLanguagesHaveEveryMessageWithTheSameValues(t *testing.T) {
	indonesian := locale.Messages(models.Indonesian)
	english := locale.Messages(models.English)
	values := func(text string) []string {
		return slices.Sorted(slices.Values(regexp.MustCompile(`{{[^}]*}}`).FindAllString(text, -1)))
	}
	both := maps.Clone(indonesian)
	maps.Copy(both, english)
	for key := range both {
		if indonesian[key] == "" {
			t.Errorf("%s has no Indonesian", key)
		}
		if english[key] == "" {
			t.Errorf("%s has no English", key)
		}
		if !slices.Equal(values(indonesian[key]), values(english[key])) {
			t.Errorf("%s mentions different values: %q and %q", key, indonesian[key], english[key])
		}
	}
}

// source is all the code that people wrote, but for tests.
func source(t *testing.T) string {
	t.Helper()
	var all strings.Builder
	err := filepath.WalkDir("../..", func(path string, _ fs.DirEntry, err error) error {
		if !regexp.MustCompile(`\.(go|templ)$`).MatchString(path) ||
			regexp.MustCompile(`_(test|templ)\.go$`).MatchString(path) {
			return err
		}
		content, err := os.ReadFile(path)
		all.Write(content)
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	return all.String()
}

// tables are those whose every message the code must name.
const tables = `title|action|field|hint|intro|text|empty|done|error|cause|trouble|` +
	`format|warning|step|custody|obligation|figure|problem`

// The ways in which the code names a message.
var (
	wholeKey = regexp.MustCompile(
		`"((?:` + tables + `|term|change|account|decided)\.\w*[a-z])"`,
	)
	fieldName = regexp.MustCompile(
		`ui\.(?:Fact\(|(?:Filter|Select|SelectFilter|Options)\(form, |Field\{Name: )"(\w+)"`,
	)
	exportColumns = regexp.MustCompile(`Fields(?::| =) ((?:.*\+\n)*.*)`)
	quotedNames   = regexp.MustCompile(`"([\w ]* [\w ]*)"`)
	composedKey   = regexp.MustCompile(
		`^(error\.key_|title\.client_|text\.no_live_|field\.(un)?registered_)`,
	)
)

func keysNamedIn(code string) map[string]bool {
	named := map[string]bool{}
	for _, match := range wholeKey.FindAllStringSubmatch(code, -1) {
		named[match[1]] = true
	}
	for _, match := range fieldName.FindAllStringSubmatch(code, -1) {
		named["field."+match[1]] = true
	}
	for _, match := range exportColumns.FindAllStringSubmatch(code, -1) {
		for _, quoted := range quotedNames.FindAllStringSubmatch(match[1], -1) {
			for name := range strings.FieldsSeq(quoted[1]) {
				named["field."+name] = true
			}
		}
	}
	return named
}

func TestEveryMessageThatTheCodeNamesExistsAndNoneIsLeftOver(t *testing.T) {
	code := source(t)
	named := keysNamedIn(code)
	for key := range named {
		if !locale.Has(key) {
			t.Errorf("no message for %s", key)
		}
	}

	for key := range locale.Messages(models.English) {
		table, name, _ := strings.Cut(strings.TrimSuffix(key, "_one"), ".")
		if !slices.Contains(strings.Split(tables, "|"), table) {
			continue
		}
		byName := (table == "field" || table == "hint") && strings.Contains(code, `"`+name+`"`)
		if !named[table+"."+name] && !composedKey.MatchString(key) && !byName {
			t.Errorf("nothing uses %s", key)
		}
	}
}

func TestEveryValueOfEveryListHasItsWords(t *testing.T) {
	lists := map[string][]string{
		"term.": slices.Concat(
			models.Strings(models.StaffRoles),
			models.Strings(models.PICRoles),
			models.Strings(models.TransactionStatuses),
			models.Strings(models.Modes),
			models.Strings(models.PartnerStatuses),
			models.Strings(models.ChangeStatuses),
			models.Strings(models.TopupStatuses),
			models.Strings(models.WalletStatuses),
			models.Strings(models.WalletTiers),
			models.Strings(models.MailSecurities),
			models.Strings(models.DocumentStatuses),
			models.Strings(models.Progresses),
			models.Strings(models.Channels),
			models.Strings(models.AllOwed),
			models.Strings(models.RiskTiers),
			models.Strings(models.ReviewStages),
			models.Strings(models.ReviewOutcomes),
			models.Strings(models.Assignments),
			models.Strings(models.Deliveries),
			models.Strings(models.Endings),
			models.Strings(models.CredentialKinds),
			models.Strings(models.ProviderKeyKinds),
			models.OverlapStarts,
			models.Strings(models.RequestOutcomes),
			[]string{
				models.KeyPolicySetting.ID,
				models.ProviderKeysSetting.ID,
				models.MasterKeySetting.ID,
			},
			models.Strings(models.CallbackFormats),
			models.Strings(models.CallbackStatuses),
			models.Strings(models.CallbackKinds),
			[]string{models.ActorServiceAccount, string(models.AccountOwnerless)},
			models.Strings(models.APIScopes),
			models.Strings(models.BreakKinds),
			models.Strings(models.BreakStatuses),
			models.SignatureKinds,
			models.Strings(models.Directions),
			[]string{models.RangesSetting.ID, models.WalletPolicySetting.ID},
			models.Strings(models.ProviderKinds),
			models.Strings(models.WalletSwitches),
			models.Strings(models.RuleActions),
			models.Strings(models.CaseStatuses),
			models.CountedPer,
			models.Strings(models.HoldVerdicts),
			models.BusinessCriteria,
			models.Links,
			[]string{models.ApplicationsSetting.ID},
			models.Strings(models.EvidenceLevels),
			models.Strings(models.EntryStatuses),
			models.Strings(models.Drifts),
			models.Strings(models.WorkWeeks),
			models.Strings(models.Scopes),
			models.Strings(models.Unlinkers),
			models.Strings(models.ConsentStatuses),
			models.Strings(models.SMSFormats),
			models.Strings(models.FeedTransports),
			models.Strings(models.FeedKinds),
			models.Strings(models.FeedNumberChoices),
			models.Strings(models.DirectoryKinds),
			[]string{models.SMSGatewaySetting.ID, models.SignInSetting.ID},
			models.Strings(models.Languages),
			models.Strings(models.EventSources),
			[]string{
				models.ActorClient,
				models.ActorSystem,
				models.ActorAnonymous,
				models.MailServerSetting.ID,
				models.WalletCapsSetting.ID,
			},
		),
		"term.ask_": models.Strings(models.QuestionKinds),
		"moment.": {
			"transaction_forwarded",
			"transaction_refused",
			"transaction_repeated",
			"transaction_answered",
			"transaction_reported",
		},
		"change.":   models.Strings(models.ChangeKinds),
		"effect.":   models.Strings(models.ChangeKinds),
		"decided.":  models.Strings(models.ChangeStatuses),
		"event.":    models.Strings(models.Actions),
		"sentence.": models.Strings(models.Actions),
		"fault.":    models.Strings(slices.Collect(maps.Keys(models.FaultTexts))),
		"stage.":    append(models.Strings(models.ApplyingStatuses), "rejected", "withdrawn"),
		"alarm.":    models.Strings(models.AlarmKinds),
		"advice.":   models.Strings(models.AlarmKinds),
		"about.":    models.Strings(models.BreakKinds),
		"topic.":    models.Strings(models.TopicsOf(0)),
		"standing.": models.Strings(models.EvidenceLevels),
		"rule.": append(
			models.Strings(models.RuleKinds),
			string(models.Reported),
			string(models.Screened),
		),
		"why.":       models.Strings(models.RuleKinds),
		"condition.": models.Strings(models.RuleKinds),
		"lacks.":     models.RuleLacks,
		"listing.":   models.Strings(models.ListingKinds),
		"first.":     append(models.Strings(models.StaffRoles), string(models.PartnerUser)),
		"scope.":     models.Strings(models.Scopes),
		"section.":   models.Strings(models.Sections),
		"error.key_": models.Strings(keys.Refusals),
	}
	letters, _ := filepath.Glob("../../models/platform/mail/templates/*.en.txt")
	for _, letter := range letters {
		name := strings.TrimSuffix(filepath.Base(letter), ".en.txt")
		lists["letter."] = append(lists["letter."], name)
		if _, err := os.Stat(strings.Replace(letter, ".en.", ".id.", 1)); err != nil {
			t.Error(err)
		}
	}
	for _, service := range models.StandardServices {
		lists["term."] = append(lists["term."], string(service.Code))
	}
	lists["called_by."] = models.Strings(models.ServiceCallers)
	lists["service_group."] = models.Strings(models.ServiceGroups)
	for key := range snap.Cases {
		lists["refusal."] = append(lists["refusal."], strings.TrimPrefix(key, "refusal."))
	}
	for _, service := range []models.Service{models.ServiceToken, models.ServiceTopup} {
		for _, mistake := range (snap.Request{Service: service, Token: "t"}).Mistakes("origin") {
			lists["mistake."] = append(lists["mistake."], mistake.Name)
		}
	}
	for _, number := range models.SandboxNumbers {
		lists["outcome."] = append(lists["outcome."], number.Outcome)
	}
	for _, sheet := range models.BuiltInScenarios().Sheets() {
		for _, scenario := range sheet.Scenarios {
			lists["scenario."] = append(lists["scenario."], scenario.Case)
			if scenario.How != "" && models.SandboxScript(scenario.How).Number == "" {
				lists["provoke."] = append(lists["provoke."], scenario.How)
			}
		}
	}
	lists["scenario_column."] = models.ScenarioColumns
	lists["fix."] = lists["refusal."]
	lists["first_forwarded."] = lists["first."]
	lists["unused."] = []string{string(models.FeatureTopups), string(models.FeatureWallets)}
	lists["mend."] = lists["mistake."]
	lists["concern."] = models.Strings(models.Concerns)
	for prefix, values := range lists {
		for _, value := range values {
			if !locale.Has(prefix + value) {
				t.Errorf("no message for %s%s", prefix, value)
			}
		}
	}
	for _, fact := range models.KnownFacts {
		if label := ui.Label(t.Context(), fact.Name); strings.Contains(label, locale.Missing) {
			t.Errorf("no message for %s", label)
		}
	}
}

func TestIndonesianHasOneWordForEachThing(t *testing.T) {
	preferred := map[string]string{
		"mitra":       "Pengguna Layanan",
		"pelanggan":   "konsumen",
		"live":        "produksi",
		"whitelist":   "daftar IP yang diizinkan",
		"signature":   "tanda tangan",
		"fingerprint": "sidik jari",
		"login":       "masuk",
		"dormant":     "dorman",
		"manajer":     "Project Manager",
		"event":       "peristiwa, or callback",
		"database":    "basis data",
		"dilepas":     "diteruskan",
		"cadangan":    "backup",
		"peramban":    "browser",
	}
	fixedPhrases := regexp.MustCompile(
		`\{\{.*?\}\}|layanan pelanggan\w*|go-live|x-signature|x-event-id`,
	)
	for key, text := range locale.Messages(models.Indonesian) {
		prose := fixedPhrases.ReplaceAllString(strings.ToLower(text), "")
		for _, word := range regexp.MustCompile(`\w+`).FindAllString(prose, -1) {
			if better := preferred[word]; better != "" {
				t.Errorf("%s says %s, where all others say %s", key, word, better)
			}
		}
	}
}

func TestFiguresAndTimesAreWrittenAsEachLanguageDoes(t *testing.T) {
	at := time.Date(2026, time.July, 31, 17, 5, 9, 0, time.UTC)
	check := func(language models.Language, what, got, want string) {
		t.Helper()
		if got != want {
			t.Errorf("%s in %s: got %q, want %q", what, language, got, want)
		}
	}
	for language, want := range map[models.Language]struct {
		money, debit, percent, time, singular string
	}{
		models.Indonesian: {
			money:    "Rp 1.250.000",
			debit:    "−Rp 1.000,05",
			percent:  "99,9%",
			time:     "1 Agu 2026, 00.05.09 WIB",
			singular: "Satu email belum diterima oleh server email.",
		},
		models.English: {
			money:    "Rp 1,250,000",
			debit:    "−Rp 1,000.05",
			percent:  "99.9%",
			time:     "1 Aug 2026, 00:05:09 WIB",
			singular: "The mail server has not taken one message.",
		},
	} {
		ctx := locale.With(t.Context(), language)
		check(language, "money", locale.Money(ctx, 125_000_000), want.money)
		check(language, "a debit", locale.Money(ctx, -100_005), want.debit)
		check(language, "a percentage", locale.Percent(ctx, 99_999, 100_000), want.percent)
		check(language, "a percentage of nothing", locale.Percent(ctx, 0, 0), "–")
		check(language, "a time", locale.Time(ctx, at), want.time)
		singular := locale.T(ctx, "text.failing_mail", "Count", "1")
		check(language, "a singular", singular, want.singular)
		check(language, "a missing message", locale.T(ctx, "text.none"), "⟦text.none⟧")
	}
}
