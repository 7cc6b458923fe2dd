module github.com/spyglass/spyglass

go 1.26
