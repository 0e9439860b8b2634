package locale

import (
	"context"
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
		labels = append(labels, T(ctx, "field."+name))
	}
	return strings.Join(labels, ", ")
}

// Answer returns a stored choice in the reader's language, and any other text as it is.
func Answer(ctx context.Context, name, text string) string {
	question, _ := models.CatalogueOf(ctx).Question(name)
	if option, offered := question.Option(text); offered {
		return option.In(Of(ctx))
	}
	return text
}

// Decimal writes a number that is stored as 1250 or 12.50.
func Decimal(ctx context.Context, text string) string {
	number, err := models.ParseMoney(text)
	if err != nil {
		return text
	}
	return Amount(ctx, number)
}
