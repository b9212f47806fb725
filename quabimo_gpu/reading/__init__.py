"""From the files that people have to a web. Each guess leaves a notice; a doubt is an error."""
