package locale

import (
	"context"
	"slices"
	"strings"

	"github.com/gerbang-snap/gerbang/models"
)

// ownMessage labels the fields that no file has: the provider's own questions, and waivers.
func ownMessage(ctx context.Context, key string) string {
	name, isLabel := strings.CutPrefix(key, "field.")
	if item, isWaiver := models.WaivedBy(name); isLabel && isWaiver {
		return T(ctx, "text.waiver_label", "Item", T(ctx, "field."+item))
	}
	if question, isOwn := models.CatalogueOf(ctx).Question(name); isLabel && isOwn {
		return question.Label.In(Of(ctx))
	}
	return localize(ctx, key, nil)
}

// Fields labels the fields that a text names, between commas.
func Fields(ctx context.Context, names string) string {
	var labels []string
	for name := range strings.SplitSeq(names, ",") {
		labels = append(labels, fieldLabel(ctx, name))
	}
	return strings.Join(labels, ", ")
}

func fieldLabel(ctx context.Context, name string) string {
	if slices.Contains(models.PICRoles, models.PICRole(name)) {
		return Term(ctx, name)
	}
	return T(ctx, "field."+name)
}

// BuiltInLabels returns, in both languages, the name and the wording of each item
// that every provider's form has.
func BuiltInLabels(ctx context.Context) []string {
	names := models.Strings(models.PICRoles)
	for _, field := range models.DossierFields {
		names = append(names, field.Name)
	}
	for _, item := range models.DocumentItems {
		names = append(names, item.Name)
	}
	labels := slices.Clone(names)
	for _, language := range models.Languages {
		for _, name := range names {
			labels = append(labels, fieldLabel(With(ctx, language), name))
		}
	}
	return labels
}

// Answer returns a stored choice in the reader's language, and any other text as it is.
func Answer(ctx context.Context, name, text string) string {
	question, _ := models.CatalogueOf(ctx).Question(name)
	if option, offered := question.Option(text); offered {
		return option.In(Of(ctx))
	}
	return text
}

// Decimal writes a number that is stored as 1250 or 12.50. Four digits are not grouped,
// since they may be a year.
func Decimal(ctx context.Context, text string) string {
	number, err := models.ParseMoney(text)
	if err != nil {
		return text
	}
	written := Amount(ctx, number)
	if number >= 1000*models.Rupiah && number < 10_000*models.Rupiah {
		written = written[:1] + written[2:]
	}
	if number%models.Rupiah != 0 {
		return strings.TrimSuffix(written, "0")
	}
	return written
}
