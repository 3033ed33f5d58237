skip_unless_full()

test_known_answers(list())
test_known_answers(list(), several = TRUE)
for (name in names(awkward_data)) {
  test_known_answers(awkward_data[name])
}
