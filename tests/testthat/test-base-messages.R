# The code that a message suggests must run.

data <- patients()
data$pt <- (data$id - 1) %% 10
data$site <- (data$id - 1) %/% 10
data$sex <- factor(
  data$y + withr::with_seed(1, rnorm(240)) > 1.2,
  labels = c("female", "male")
)
data$status <- rep(0:2, 80)
data$months <- ceiling(data$time)

# The pieces of code that the first error or warning of this cause has in
# backticks.
suggested <- function(code, cause) {
  classes <- paste0("emtest_", c("error", "warning"), "_", cause)
  message <- conditionMessage(rlang::catch_cnd(code, classes))
  message <- gsub("\\s+", " ", cli::ansi_strip(message))
  gsub("`", "", regmatches(message, gregexpr("`[^`]+`", message))[[1]])
}

# The call with each suggestion of the form `name = value` as an argument.
with_arguments <- function(call, suggestions) {
  for (text in grep("^\\w+ = ", suggestions, value = TRUE)) {
    arguments <- as.list(str2lang(paste0("list(", text, ")")))[-1]
    call[names(arguments)] <- arguments
  }
  call
}

test_that("each suggested argument cures what its message is about", {
  cases <- alist(
    response = glmmix(ordered(arm) ~ x, data),
    variable = glmmix(y ~ x, data, id = site * pt),
    unsuitable_family = glmmix(status ~ x, data, m = 1),
    random = glmmix(count ~ x, data, poisson, id = id, random = ~x),
    response = glmmix(
      survival::Surv(0 * y + 1 + status, status < 1) ~ x,
      data,
      m = 1
    )
  )
  for (at in seq_along(cases)) {
    cause <- names(cases)[at]
    advice <- suggested(eval(cases[[at]]), cause)
    fit <- quietly(eval(with_arguments(cases[[at]], advice)))
    expect_false(cause %in% note_causes(fit$notes))
  }

  advice <- suggested(glmmix(y ~ x + (1 | site / pt), data), "formula")
  expect_equal(
    eval(with_arguments(quote(glmmix(y ~ x, data)), advice))$units,
    60
  )

  weighted <- quote(glmmix(y ~ x, transform(data, w = frequency), m = 1))
  advice <- suggested(eval(`$<-`(weighted, "weights", quote(w))), "copies")
  expect_equal(
    coef(eval(with_arguments(weighted, advice))),
    coef(lm(y ~ x, data, weights = frequency)),
    ignore_attr = TRUE
  )
})

test_that("a factor that membership lacks is named as a variable", {
  rows <- withr::with_seed(1, {
    sex <- gl(2, 300, labels = c("female", "male"))
    second <- runif(600) < c(0.15, 0.75)[sex]
    data.frame(sex, age = rnorm(600), y = 2.5 * second + rnorm(600))
  })
  call <- quote(glmmix(y ~ 1 | sex, rows))
  advice <- suggested(
    describe_subgroups(quietly(eval(call)), ~age, rows),
    "membership_lacking"
  )
  expect_true("membership = ~ sex" %in% advice)
  fit <- eval(with_arguments(call, advice))
  expect_no_warning(describe_subgroups(fit, ~age, rows))
})

test_that("a suggested response can be fitted", {
  time <- data$time
  status <- data$status
  advice <- suggested(
    glmmix(survival::Surv(time, status) ~ x, data),
    "response"
  )
  response <- str2lang(grep("^Surv", advice, value = TRUE))
  Surv <- survival::Surv # nolint: object_name_linter.
  expect_equal(nobs(glmmix(eval(bquote(.(response) ~ x)), data, m = 1)), 240)
})

test_that("all code in messages parses, and names real arguments", {
  strings <- function(code) {
    if (is.call(code)) {
      unlist(lapply(as.list(code), strings))
    } else if (is.character(code)) {
      code
    }
  }
  objects <- as.list(asNamespace("emtest"))
  text <- unlist(c(
    lapply(Filter(is.function, objects), function(f) strings(body(f))),
    Filter(is.character, objects),
    core_messages
  ))
  pieces <- unlist(regmatches(text, gregexpr("\\{[.]code [^{}]+\\}", text)))
  pieces <- unique(substr(pieces, 8, nchar(pieces) - 1))
  expect_gt(length(pieces), 40)
  known <- c(
    unlist(lapply(Filter(is.function, objects), function(f) names(formals(f)))),
    "at"
  )
  for (piece in pieces) {
    arguments <- names(str2lang(paste0("list(", piece, ")")))
    expect_true(all(arguments %in% c("", known)), label = piece)
  }
})

test_that("a label that fills a line loses its middle, if it stays unique", {
  long <- paste0("I(", paste0("0.5 * marker", 1:12, collapse = " + "), ")")
  fit <- glmmix(
    reformulate(c("wt", gsub("marker[0-9]+", "hp", long)), "mpg"),
    mtcars,
    m = 1
  )
  expect_lte(max(nchar(capture.output(print(fit)))), getOption("width"))
  twins <- c(long, sub("marker6", "other", long))
  expect_identical(shortened(twins), twins)
})
