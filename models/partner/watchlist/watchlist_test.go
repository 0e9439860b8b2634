package watchlist_test

import (
	"net/netip"
	"testing"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/partner/access"
	"github.com/gerbang-snap/gerbang/models/partner/watchlist"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
)

func search(t *testing.T, w *World, value string) []models.Listing {
	t.Helper()
	filter := watchlist.Filter{Search: value}
	page, err := w.Watchlist.List(t.Context(), w.As(models.Risk), filter)
	Must(t, err)
	return page.Items
}

// only returns the one entry that a search finds.
func only(t *testing.T, w *World, value string) models.Listing {
	t.Helper()
	found := search(t, w, value)
	if len(found) != 1 {
		t.Fatalf("%q finds %d entries, want 1", value, len(found))
	}
	return found[0]
}

func importCSV(
	t *testing.T,
	w *World,
	kind models.ListingKind,
	text string,
) (models.ListImport, error) {
	input := watchlist.ImportInput{Source: "Daftar Contoh", Kind: kind}
	return w.Watchlist.Import(t.Context(), w.As(models.Risk), input, "list.csv", []byte(text))
}

func TestAValueIsFoundHoweverItIsTyped(t *testing.T) {
	w := New(t)
	for _, c := range []struct {
		kind            models.ListingKind
		listed, retyped string
	}{
		{kind: models.ListedNumber, listed: "0812-3456-7890", retyped: "+6281234567890"},
		{kind: models.ListedNumber, listed: "81234567891", retyped: "081234567891"},
		{kind: models.ListedName, listed: "P.T. Maju Jaya, Tbk", retyped: "maju jaya"},
		{kind: models.ListedNPWP, listed: "01.234.567.8-901.000", retyped: "0012345678901000"},
		{kind: models.ListedAddress, listed: "192.0.2.7", retyped: "192.0.2.7/32"},
	} {
		entry := w.List(c.kind, c.listed)
		Equal(t, c.retyped, only(t, w, c.retyped).ID, entry.ID)
	}
}

func TestListingTakesOnePersonAndUnlistingTwo(t *testing.T) {
	w := New(t)
	ctx := t.Context()
	input := watchlist.ListingInput{Kind: models.ListedDevice, Value: "d1", Source: "Daftar"}
	Refused(t, w.Watchlist.Add(ctx, w.Alfa.PIC.Actor, input), "error.forbidden")
	Must(t, w.Watchlist.Add(ctx, w.As(models.Risk), input))

	id, err := w.Approvals.ProposeUnlisting(ctx, w.As(models.Risk), only(t, w, "d1").ID, "Cleared.")
	Must(t, err)
	Equal(t, "entries when proposed", len(search(t, w, "d1")), 1)
	Must(t, w.Approve(ctx, id, nil))
	Equal(t, "entries when approved", len(search(t, w, "d1")), 0)
}

func TestAnEntryThatIsListedAgainOnlyLastsLonger(t *testing.T) {
	w := New(t)
	for _, c := range []struct{ imported, want string }{
		{imported: "2090-06-01", want: "2090-06-01"},
		{imported: "2090-01-01", want: "2090-06-01"},
		{imported: "2091-01-01", want: "2091-01-01"},
		{imported: "", want: ""},
		{imported: "2092-01-01", want: ""},
	} {
		_, err := importCSV(t, w, "", "device,expires\nd1,"+c.imported+"\n")
		Must(t, err)
		Equal(t, "last day after importing "+c.imported, only(t, w, "d1").ExpiresOn, c.want)
	}
}

func TestAnUnreadableValueHoldsUpNoOther(t *testing.T) {
	w := New(t)
	result, err := importCSV(t, w, "", `No HP;Nama;Berlaku sampai
081234567890;Budi Contoh;25/03/2090
6.28E+12;Citra Contoh;01/04/2090
081234567892;Dedi Contoh;01/01/2001
081234567893;Eka Contoh;soon
`)
	Must(t, err)
	Equal(t, "entries", result.Entries, 5)
	Equal(t, "lapsed", result.Lapsed, 2)
	Equal(t, "unreadable", result.Unreadable, 2)
	Equal(t, "the first problem", result.Problems[0].Key, "error.rounded_number")
	Equal(t, "its row", result.Problems[0].Args["Row"], "3")
	Equal(t, "a date with the day first", only(t, w, "Citra Contoh").ExpiresOn, "2090-04-01")
	Equal(t, "entries of a row with a bad date", len(search(t, w, "Eka Contoh")), 0)
}

func TestAFileWithNoHeadingsNeedsAKind(t *testing.T) {
	w := New(t)
	const names = "Maju Jaya, PT\nBudi Contoh\n"
	_, err := importCSV(t, w, "", names)
	Refused(t, err, "error.list_headings")
	result, err := importCSV(t, w, models.ListedName, names)
	Must(t, err)
	Equal(t, "entries", result.Entries, 2)
	Equal(t, "a name with a comma", only(t, w, "Maju Jaya").Value, "Maju Jaya, PT")
}

func TestTheSecondPersonIsWarnedOfAListedRange(t *testing.T) {
	w := New(t)
	w.List(models.ListedAddress, "198.51.100.0/24")
	officer := w.As(models.Officer)
	address := access.AddressInput{
		Entries: models.Whitelist{netip.MustParsePrefix("198.51.100.7/32")},
		Reason:  "New.",
	}
	id, err := w.Approvals.ProposeAddress(t.Context(), officer, w.Alfa.Ref(models.Live), address)
	Must(t, err)
	hitsShownTo := func(actor models.Actor) int {
		change, err := w.Approvals.Get(t.Context(), actor, id)
		Must(t, err)
		hits := 0
		for _, warning := range change.Warnings {
			if warning.Key == "why.blacklist" {
				hits++
			}
		}
		return hits
	}
	Equal(t, "hits shown to a supervisor", hitsShownTo(w.As(models.Supervisor)), 1)
	Equal(t, "hits shown to the partner", hitsShownTo(w.Alfa.PIC.Actor), 0)
}
