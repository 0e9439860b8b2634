package store

import (
	"testing"
	"time"

	"github.com/gerbang-snap/gerbang/keys"
)

type terms struct {
	Limit int64    `json:"limit"`
	Lists []string `json:"lists"`
}

type grant struct {
	ID     int64
	Name   string
	Until  time.Time
	Terms  terms `gorm:"serializer:json"`
	Visits int   `seal:"-"`
	Seal   string
}

// laterGrant is grant after a migration.
type laterGrant struct {
	ID    int64
	Added bool
	Until time.Time
	Name  string
	Terms struct {
		terms
		Added string `json:"added"`
	} `gorm:"serializer:json"`
	Seal string
}

func (laterGrant) TableName() string { return "grants" }

// Stored rows carry these seals for ever, so their spelling must not change.
func TestASealKeepsItsSpellingAndOutlivesNewColumns(t *testing.T) {
	declared := sealedTables
	defer func() { sealedTables = declared }()
	key := keys.NewMACKey(keys.SecretText("key"), "row")
	until := time.Date(2026, time.March, 10, 3, 0, 0, 1000, time.UTC)
	row := grant{ID: 7, Name: "Ani", Until: until, Visits: 3}
	row.Terms = terms{Limit: 1 << 60, Lists: []string{"a", ""}}
	seal := Seal[grant]().contentOf(&row).seal(key)
	if want := "SBRRTUYRD3BvW_YWb07ghA..-uHp1DOWWfaltT-BcTocDYPmTt8e"; seal != want {
		t.Errorf("got %s, want %s", seal, want)
	}
	later := laterGrant{ID: 7, Name: "Ani", Until: until.In(time.FixedZone("WIB", 7*3600))}
	later.Terms.terms = row.Terms
	table := Seal[laterGrant]()
	if !table.contentOf(&later).matches(key, seal) {
		t.Error("a column with its zero value broke the seal")
	}
	for name, edit := range map[string]func(*laterGrant){
		"the new column": func(g *laterGrant) { g.Added = true },
		"the id":         func(g *laterGrant) { g.ID++ },
		"a large number": func(g *laterGrant) { g.Terms.Limit++ },
		"an empty item":  func(g *laterGrant) { g.Terms.Lists = []string{"a"} },
	} {
		edited := later
		edit(&edited)
		if table.contentOf(&edited).matches(key, seal) {
			t.Errorf("%s is not covered", name)
		}
	}
}
