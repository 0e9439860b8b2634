package apidoc_test

import (
	"testing"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/views/locale"
	"github.com/gerbang-snap/gerbang/web/apidoc"
)

func offerOf(catalogue *models.Catalogue) apidoc.Offer {
	return apidoc.Offer{
		Services: catalogue.Where(models.OfferedService.On),
		Now:      time.Date(2026, 1, 31, 14, 30, 0, 0, models.WIB),
	}
}

func TestADescriptionIsMadeAgainOnlyWhenItWouldDiffer(t *testing.T) {
	for name, c := range map[string]struct {
		change   func(*apidoc.Offer)
		language models.Language
		reused   bool
	}{
		"a second later": {func(o *apidoc.Offer) { o.Now = o.Now.Add(time.Second) }, models.English, true},
		"a minute later": {func(o *apidoc.Offer) { o.Now = o.Now.Add(time.Minute) }, models.English, false},
		"fewer services": {func(o *apidoc.Offer) { o.Services = o.Services[1:] }, models.English, false},
		"another colour": {func(o *apidoc.Offer) { o.Branding.Colour = "#0b6b3a" }, models.English, false},
		"in Indonesian":  {func(*apidoc.Offer) {}, models.Indonesian, false},
	} {
		var cache apidoc.Cache
		english := locale.With(t.Context(), models.English)
		first, err := cache.Describe(english, offerOf(models.DefaultCatalogue))
		must(t, err)
		offer := offerOf(models.DefaultCatalogue)
		c.change(&offer)
		second, err := cache.Describe(locale.With(t.Context(), c.language), offer)
		must(t, err)
		if reused := first == second; reused != c.reused {
			t.Errorf("%s: reused is %v, want %v", name, reused, c.reused)
		}
	}
}

func BenchmarkTheOpenAPIFileOfEveryService(b *testing.B) {
	catalogue := forwardingAll()
	ctx := models.WithCatalogue(locale.With(b.Context(), models.English), catalogue)
	write := func(b *testing.B, cache *apidoc.Cache) {
		description, err := cache.Describe(ctx, offerOf(catalogue))
		must(b, err)
		_, err = description.YAML()
		must(b, err)
	}
	b.Run("anew", func(b *testing.B) {
		for b.Loop() {
			write(b, new(apidoc.Cache))
		}
	})
	b.Run("cached", func(b *testing.B) {
		var cache apidoc.Cache
		write(b, &cache)
		for b.Loop() {
			write(b, &cache)
		}
	})
}
