package data

import "testing"

func TestOnlySimilarCategoriesAreNoted(t *testing.T) {
	for pair, similar := range map[[2]string]bool{
		{"Oslo", "OSLO"}: true, {"Oslo", "Oslo."}: true, {"Oslo", "Ｏｓｌｏ"}: true, {"New York", "New\u00a0York"}: true,
		{"d'Or-A", "d’Or–A"}: true, {"A+", "A-"}: false, {"v1.1", "v11"}: false, {"Oslo", "Olso"}: false,
	} {
		noted := len(Schema{Columns: []Column{{Name: "c", Categories: pair[:]}}}.SimilarCategories()) > 0
		if noted != similar {
			t.Errorf("%q: noted is %v", pair, noted)
		}
	}
}
